"""Which inputs carry information about the next interval: three tests, with p-values."""

import numpy as np
import pandas as pd
from scipy import stats

from ...base.arrays import Floats, Rows
from ...data.history import History, lagged
from .clear_sky_fit import light_variable
from .features import LAGS

_P_TO_ADD, _P_TO_REMOVE = 0.05, 0.10  # p-values of stepwise regression
_COLLINEAR = 1e-9
_ROWS_PER_CANDIDATE = 3


def selection_table(history: History) -> pd.DataFrame:
    """The tests of `assess` for the next interval's irradiance, or power without a sensor."""
    return assess(*_candidates(history))


def _candidates(history: History) -> tuple[pd.DataFrame, Floats]:
    """The study's candidates on the daylight rows where all were measured; nothing is filled."""
    site = history.site
    variable = light_variable(site)
    issues = np.flatnonzero(history.calendar["scored"].to_numpy()[: len(history)])
    issues = issues[np.isfinite(history.truth(variable)[issues])]
    past = lagged(history.truth(variable), issues, [*range(LAGS), site.grid.per_day - 1])
    names = [f"{variable}(t{-lag or ''})" for lag in range(LAGS)] + [f"{variable}(t+1) yesterday"]
    columns = dict(zip(names, past.T, strict=True))
    columns["cos zenith(t+1)"] = history.calendar["cos_zenith"].to_numpy()[issues]
    for name in site.variables:
        if name not in ("power", "irradiance"):
            columns[f"{name}(t)"] = lagged(history.truth(name), issues, [0])[:, 0]
    for name in site.forecast_variables:
        columns[f"{name} forecast(t+1)"] = history.known_ahead(name, issues, issues[:, None])[:, 0]
    table = pd.DataFrame(columns)
    # Drop inputs that are mostly missing. Otherwise `dropna` would remove most of the rows.
    table = table.loc[:, table.notna().mean() >= 0.5].dropna()
    return table, history.truth(variable)[issues[table.index]]


def assess(candidates: pd.DataFrame, target: Floats) -> pd.DataFrame:
    """Pearson and partial correlation, and forward-backward stepwise regression.

    Args:
        candidates: A column for each input and a row for each sample, without NaN.
        target: Shaped (samples,).

    Returns:
        A row per candidate that varies: `feature, pearson, pearson_p, partial, partial_p,
        stepwise_p, selected`. `stepwise_p` is the p-value of the candidate's coefficient in the
        final model, or of adding it. The table is empty if the target is constant, or there are
        fewer than 3 * (candidates + 1) samples.
    """
    rows = len(target)
    if rows < _ROWS_PER_CANDIDATE * (candidates.shape[1] + 1) or np.ptp(target) == 0:
        return pd.DataFrame()
    candidates = candidates.loc[:, candidates.nunique() > 1]
    if candidates.empty:
        return pd.DataFrame()
    correlation = np.corrcoef(np.column_stack([candidates, target]), rowvar=False)
    all_columns = list(range(candidates.shape[1]))
    pearson = correlation[-1, :-1]
    partial = np.array([_partial(correlation, one, all_columns) for one in all_columns])
    selected, stepwise_p = _stepwise(correlation, rows)
    return pd.DataFrame(
        {
            "feature": candidates.columns,
            "pearson": pearson,
            "pearson_p": _p_value(pearson, rows - 2),
            "partial": partial,
            "partial_p": _p_value(partial, rows - len(all_columns) - 1),
            "stepwise_p": stepwise_p,
            "selected": np.isin(all_columns, selected),
        }
    )


def _partial(correlation: Floats, one: int, given: list[int]) -> float:
    """A candidate's correlation with the target (the last variable), given some others.

    This equals the inverse covariance's formula, and also holds where that has no inverse.
    """
    pair, others = [one, -1], [other for other in given if other != one]
    cross = correlation[np.ix_(others, pair)]
    explained = cross.T @ np.linalg.pinv(correlation[np.ix_(others, others)], _COLLINEAR) @ cross
    left = correlation[np.ix_(pair, pair)] - explained
    if left.diagonal().min() < _COLLINEAR:
        return 0.0
    return float(left[0, 1] / np.sqrt(left[0, 0] * left[1, 1]))


def _p_value(correlation: Floats, degrees_of_freedom: Rows | int) -> Floats:
    """Two-sided, from Student's t; the same as that of the regression coefficient."""
    statistic = np.abs(correlation) * np.sqrt(
        degrees_of_freedom / np.maximum(1 - correlation**2, 1e-300)
    )
    return 2 * stats.t.sf(statistic, degrees_of_freedom)


def _stepwise(correlation: Floats, rows: int) -> tuple[list[int], Floats]:
    all_columns = range(len(correlation) - 1)
    selected: list[int] = []
    while True:
        inside = np.isin(all_columns, selected)
        partial = np.array([_partial(correlation, one, selected) for one in all_columns])
        p_values = _p_value(partial, rows - len(selected) - 2 + inside)
        # Compare correlations, since the p-values of strong candidates all round to zero.
        weakest = int(np.where(inside, np.abs(partial), np.inf).argmin())
        strongest = int(np.where(inside, -1, np.abs(partial)).argmax())
        if inside[weakest] and p_values[weakest] > _P_TO_REMOVE:
            selected.remove(weakest)
        elif not inside[strongest] and p_values[strongest] < _P_TO_ADD:
            selected.append(strongest)
        else:
            return selected, p_values
