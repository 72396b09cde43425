"""A site's live scores beside those of its champion's backtest."""

from collections.abc import Mapping
from dataclasses import dataclass

from .state import SiteState
from .wording import MISSING, number, percent

_TITLES = {
    "nrmse": "NRMSE",
    "mape": "MAPE",
    "rmse": "RMSE",
    "mae": "MAE",
    "nmbe": "Bias (NMBE)",
    "reference_skill": "Skill over the reference",
    "skill": "Skill over the baseline",
    "coverage_90": "Coverage of the 90 % interval",
    "issues": "Forecasts scored",
}
_OUTAGE_TITLES = {
    "outage_days": "Days of outage, not scored",
    "nrmse_with_outages": "NRMSE with outages",
    "coverage_90_with_outages": "Coverage with outages",
}
_PERIODS = {
    "recent": "Live, recent",
    "all": "Live, all",
    "replayed": "Replayed",
    "undated": "Undated",
}


@dataclass(frozen=True)
class ScoreColumn:
    title: str
    model_version: str
    dates: str
    scores: Mapping[str, float | None]


@dataclass(frozen=True)
class ScoreTable:
    columns: list[ScoreColumn]
    rows: dict[str, list[str]]  # by the score's title
    periods: set[str]  # of the columns, without the backtest


def score_text(name: str, scores: Mapping[str, float | None], unit: str) -> str:
    """One score with its unit.

    >>> score_text("mae", {"mae": 1.234}, "kW").split()
    ['1.23', 'kW']
    """
    if (value := scores.get(name)) is None:
        return MISSING
    if name in ("issues", "outage_days"):
        return f"{value:,.0f}"
    return f"{number(value)}\N{NO-BREAK SPACE}{unit}" if name in ("rmse", "mae") else percent(value)


def score_table(state: SiteState) -> ScoreTable:
    """The champion's columns, then those of other models that answered recently."""
    version = state.champion.version if state.champion else None
    own: list[ScoreColumn] = []
    others: list[ScoreColumn] = []
    periods = set()
    for period, title in _PERIODS.items():
        for row in state.monitor.scores if state.monitor else []:
            if row.period == period and (row.model_version == version or period == "recent"):
                first, last = (time.astimezone(state.zone) for time in (row.first, row.last))
                dates = f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
                column = ScoreColumn(title, row.model_version, dates, row.scores)
                (own if row.model_version == version else others).append(column)
                periods.add(period)
    if champion := state.champion:
        dates = "test period, before the refit" if champion.refitted else "test period"
        own.append(ScoreColumn("Backtest", champion.version, dates, champion.scores))
    columns = own + others
    # MAPE says little where values come near zero, so it is shown only where it ranks the models.
    titles = {
        name: title for name, title in _TITLES.items() if name != "mape" or state.metric == name
    }
    if any(column.scores.get("outage_days") for column in columns):
        titles |= _OUTAGE_TITLES
    rows = {
        title: [score_text(name, column.scores, state.unit) for column in columns]
        for name, title in titles.items()
        if any(column.scores.get(name) is not None for column in columns)
    }
    return ScoreTable(columns, rows, periods)
