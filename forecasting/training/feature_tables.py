"""The feature table as people and MLflow get it, and which of its columns a model relies on."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.errors import DataError, SiteError
from ..base.settings import Settings
from ..base.state import State
from ..data.history import History, take
from ..data.splits import Split
from ..models.features import FeatureSet, FeatureTable
from ..models.forecaster import SEED, Forecaster, Prediction
from ..models.kinds import kind_of
from ..models.late_data import as_arrived, predict_as_arrived
from ..models.tabular import Tabular

_PAIRS_AT_ONCE = 100_000
_SHUFFLED_PAIRS, _SHUFFLES = 1000, 2


def site_features(history: History, split: Split) -> FeatureSet:
    """The features of the site file, as the scored fits of a training have them."""
    training = as_arrived(history.until(split.test_start))
    return kind_of(history.site).feature_set().of(training, history.site.features)


def training_frame(history: History, split: Split) -> pd.DataFrame:
    """The table that the scored fits learn from. They find it ready, and do not build it again.

    With a `delay`, `issue_time` is the end of the last reading that had arrived.
    """
    features = site_features(history, split)
    training = features.as_learned(as_arrived(history.until(split.test_start)))
    return _frame(training, features.training_table(training))


def feature_frames(history: History, model: Forecaster | None = None) -> Iterator[pd.DataFrame]:
    """In parts, a row for each issue time and step, as a forecast from that time reads it.

    With a `model`, they are that model's features.
    """
    if not history.site.sources:
        raise DataError("A site without sources has no features. Add the files to read.")
    try:
        training = as_arrived(history.until(kind_of(history.site).split(history, None).test_start))
    except DataError:  # too little data to hold any out
        training = as_arrived(history)
    if model is None:
        features = kind_of(history.site).feature_set().of(training, history.site.features)
    elif isinstance(model, Tabular):
        features = model.feature_set(training)
    else:
        raise SiteError(
            f"{model.registered_as} does not read the feature table. Name another model."
        )
    viewer, issues = _Viewer(features), history.issues(history.start, history.edges[-1])
    arrived = history.arrived(issues)
    issues = issues[arrived >= min(features.first_issue(history.site), arrived.max(initial=0) // 2)]
    if not len(issues):
        raise DataError("No issue time falls in the data. Add more days of readings.")
    for some in np.array_split(issues, -(-len(issues) * history.horizon // _PAIRS_AT_ONCE)):
        values = predict_as_arrived(viewer, history, some).quantiles
        assert values is not None
        columns = dict(zip(viewer.names, values.reshape(-1, len(viewer.names)).T, strict=True))
        rows = history.steps(some).ravel()
        yield _frame(history, FeatureTable(some.repeat(history.horizon), rows, columns))


class _Viewer(Forecaster):
    """Gives the features in place of quantiles, so that delays act on them as on a forecast."""

    def __init__(self, features: FeatureSet) -> None:
        super().__init__(Settings())
        self._features = features

    def predict(self, history: History, issues: Rows) -> Prediction:
        rows = history.steps(issues)
        columns = self._features.table(
            history, issues.repeat(history.horizon), rows.ravel()
        ).columns
        self.names = list(columns)
        values = np.column_stack(list(columns.values())).reshape(*rows.shape, -1)
        return Prediction(np.zeros(rows.shape), values)

    def fit(self, history: History) -> None:
        pass

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass


def _frame(history: History, table: FeatureTable) -> pd.DataFrame:
    edges = history.edges.tz_convert(history.site.timezone)
    keys = {
        "issue_time": edges[table.issues],
        "step": table.rows - table.issues + 1,
        "start": edges[table.rows],
        "observed": take(history.truth(), table.rows),
    }
    return pd.DataFrame(keys | table.columns)


def permutation_importance(
    forecaster: Forecaster | None, history: History, split: Split
) -> pd.Series:
    """By feature, how much the RMSE on validation rises [%] when that feature is shuffled.

    Args:
        forecaster: Fitted on the training period alone.
        history: All of the site's data.
        split: Its periods.

    Returns:
        The largest first. Empty for a model that does not read the feature table.
    """
    empty = pd.Series(name="rmse_increase_percent", dtype=float).rename_axis("feature")
    if not isinstance(forecaster, Tabular):
        return empty
    known, features = as_arrived(history.until(split.test_start)), forecaster.features
    issues, rows = features.sample(
        known,
        known.row_at(split.validation_start),
        20 * _SHUFFLED_PAIRS,
        known.horizon - history.horizon,
    )
    observed = known.truth(forecaster.predicted(history.site))[rows]
    random = np.random.default_rng(SEED)
    chosen = random.permutation(np.flatnonzero(np.isfinite(observed)))[:_SHUFFLED_PAIRS]
    if not len(chosen):
        return empty
    table = features.table(known, issues[chosen], rows[chosen])
    read = [name for name in table.columns if any(name in m.columns for m in forecaster.members)]
    # All the shuffled tables go to the regressors in one piece, after an unchanged one.
    shuffled = [None, *(name for name in read for _ in range(_SHUFFLES))]

    def stacked(name: str, values: Floats) -> Floats:
        return np.hstack([random.permutation(values) if s == name else values for s in shuffled])

    issues, rows = (np.tile(part, len(shuffled)) for part in (table.issues, table.rows))
    whole = FeatureTable(issues, rows, {name: stacked(name, table.columns[name]) for name in read})
    errors = forecaster.answer(known, whole).reshape(len(shuffled), -1) - observed[chosen]
    rmse = np.sqrt(np.mean(errors**2, axis=1))
    rises = 100 * (rmse[1:].reshape(-1, _SHUFFLES).mean(axis=1) / (rmse[0] or np.nan) - 1)
    return pd.Series(rises, pd.Index(read, name="feature"), name=empty.name).sort_values(
        ascending=False
    )
