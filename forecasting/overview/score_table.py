"""A site's live scores beside those of its champion's backtest."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..storage.notes import LiveScores
from .state import SiteState
from .wording import MISSING, number, percent

_TITLES = {
    "nrmse": "NRMSE",
    "mape": "MAPE",
    "rmse": "RMSE",
    "mae": "MAE",
    "nmbe": "Bias (NMBE)",
    "reference_skill": "Skill over reference",
    "skill": "Skill over baseline",
    "coverage_90": "90\N{NO-BREAK SPACE}% coverage",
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
_DAYS_WITHOUT_YEAR = 180  # an older period is given in months and years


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
    """The champion's newest scores, its backtest, and then the other scores worth showing."""
    shown = _worth_showing(state)
    columns = [
        ScoreColumn(_PERIODS[row.period], row.model_version, _dates(row, state), row.scores)
        for row in shown
    ]
    if champion := state.champion:
        dates = "test period, before the refit" if champion.refitted else "test period"
        columns.insert(1, ScoreColumn("Backtest", champion.version, dates, champion.scores))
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
    return ScoreTable(columns, rows, {row.period for row in shown})


def _worth_showing(state: SiteState) -> list[LiveScores]:
    """The champion's scores, then the recent ones of other models, such as the fallback.

    A later period of the champion's is left out unless it has more forecasts than the first.
    """
    version = state.champion.version if state.champion else None
    stored = state.monitor.scores if state.monitor else []
    rows = [row for period in _PERIODS for row in stored if row.period == period]
    own = [row for row in rows if row.model_version == version]
    longer = [row for row in own[1:] if _count(row) > _count(own[0])]
    others = [row for row in rows if row.model_version != version and row.period == "recent"]
    return own[:1] + longer + others


def _count(row: LiveScores) -> float:
    return row.scores.get("issues") or 0


def _dates(row: LiveScores, state: SiteState) -> str:
    long_ago = state.monitor and (state.monitor.time - row.first).days > _DAYS_WITHOUT_YEAR
    form = "%b %Y" if long_ago else "%d %b"
    return " to ".join(f"{time.astimezone(state.zone):{form}}" for time in (row.first, row.last))
