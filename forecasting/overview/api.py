"""The JSON routes under /api."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Annotated

from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel, Field

from .cache import States
from .rows import EnergyRow, ForecastRow, Number, Time
from .state import SiteState
from .status import OpenAlert, Standing, Status, forecast_reason, judge


@dataclass(frozen=True)
class Served:
    """What the routes answer from."""

    states: States
    schedules_running: Callable[[], bool]
    clock: Callable[[], datetime]

    def standing(self, name: str, now: datetime) -> Standing:
        if name not in self.states.sites:
            raise HTTPException(404, f"No site named {name!r} is served.")
        return judge(self.states.of(name), now)

    def standings(self, now: datetime) -> list[Standing]:
        """Every site, trouble first."""
        return sorted((judge(state, now) for state in self.states.all()), key=lambda s: s.order)


class Scores(BaseModel):
    """The scores of one model version's stored forecasts."""

    model_version: str
    first: Time = Field(description="The first issue time that was scored.")
    last: Time = Field(description="The last issue time that was scored.")
    issues: int | None = Field(None, description="How many forecasts were scored.")
    rmse: Number = Field(None, description="In the site's unit.")
    mae: Number = Field(None, description="In the site's unit.")
    nrmse: Number = Field(None, description="In %, as are the scores that follow.")
    nmae: Number = None
    nmbe: Number = None
    mape: Number = None
    skill: Number = None
    reference_skill: Number = None
    coverage_90: Number = None
    outage_days: Number = Field(None, description="Days without output, which are not scored.")


_Reason = Annotated[str | None, Field(description="Why the status is not `ok`.")]
_Today = Annotated[EnergyRow | None, Field(description="By the site's clock, at the request.")]


class SiteSummary(BaseModel):
    """How one site is doing."""

    site: str
    kind: str
    timezone: str
    unit: str
    status: Status
    reason: _Reason
    champion: str | None = Field(description="Its version, such as `7-blend-refit`.")
    issue_time: Time | None = Field(description="Of the latest forecast.")
    newest_reading: Time | None
    today: _Today
    tomorrow: _Today
    alerts: list[OpenAlert]
    scores: Scores | None = Field(
        description="Of the latest week of live forecasts; of the latest year at a monthly site."
    )
    replayed_scores: Scores | None = Field(
        description="Of the values that were made after their interval had begun."
    )


class SiteForecast(BaseModel):
    """A site's latest forecast. Without one, the lists are empty and `reason` says why."""

    site: str
    issue_time: Time | None
    status: Status = Field(
        description="The forecast's: `ok`, `degraded` or `fallback`. Without one, the site's."
    )
    reason: _Reason
    late: bool = Field(description="Whether a newer forecast should have been issued by now.")
    unit: str = Field(description="Of the rows of `forecast`.")
    forecast: list[ForecastRow]
    energy: list[EnergyRow]
    today: _Today
    tomorrow: _Today
    attribution: str | None = Field(description="The credit for the weather data, if any is used.")


class ServiceHealth(BaseModel):
    schedules_running: bool
    sites: int


class Problem(BaseModel):
    detail: str


def days_energy(state: SiteState, now: datetime) -> tuple[EnergyRow | None, EnergyRow | None]:
    """The energy of the site's today and tomorrow, where the latest forecast has them."""
    today = now.astimezone(state.zone).date()
    return state.energy_on(today), state.energy_on(today + timedelta(days=1))


class _Summaries:
    """Each site's summary as JSON, kept until its files, its lateness or its local date change."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[SiteState, tuple[bool, date], str]] = {}

    def json(self, standing: Standing, now: datetime) -> str:
        state = standing.state
        moment = standing.late, now.astimezone(state.zone).date()
        kept = self._kept.get(state.site.name)
        if not kept or kept[0] is not state or kept[1] != moment:
            kept = state, moment, _summary(standing, now).model_dump_json()
            self._kept[state.site.name] = kept
        return kept[2]


def api_routes(served: Served) -> APIRouter:
    router, summaries = APIRouter(prefix="/api"), _Summaries()

    @router.get("/sites", operation_id="sites", response_model=list[SiteSummary])
    async def sites() -> Response:
        """Each site's status, champion, newest reading, alerts and scores. Trouble is first."""
        now = served.clock()
        texts = (summaries.json(standing, now) for standing in served.standings(now))
        return Response(f"[{','.join(texts)}]", media_type="application/json")

    @router.get(
        "/sites/{name}/forecast",
        operation_id="forecast",
        responses={404: {"model": Problem, "description": "No such site is served."}},
    )
    async def forecast(name: str) -> SiteForecast:
        """The latest forecast, by interval and as each local day's energy."""
        now = served.clock()
        return _forecast(served.standing(name, now), now)

    @router.get(
        "/health",
        operation_id="health",
        responses={503: {"model": ServiceHealth, "description": "The schedules have stopped."}},
    )
    async def health(response: Response) -> ServiceHealth:
        """200 while the schedules are running."""
        running = served.schedules_running()
        response.status_code = 200 if running else 503
        return ServiceHealth(schedules_running=running, sites=len(served.states.sites))

    return router


def _scores(state: SiteState, period: str) -> Scores | None:
    if not (row := state.scores_of(period)):
        return None
    times = {"first": state.local(row.first), "last": state.local(row.last)}
    return Scores.model_validate({**row.scores, **times, "model_version": row.model_version})


def _summary(standing: Standing, now: datetime) -> SiteSummary:
    state = standing.state
    today, tomorrow = days_energy(state, now)
    return SiteSummary(
        site=state.site.name,
        kind=state.site.kind,
        timezone=state.site.timezone,
        unit=state.unit,
        status=standing.status,
        reason=standing.reason or None,
        champion=state.champion.version if state.champion else None,
        issue_time=state.issue_time,
        newest_reading=state.newest_reading,
        today=today,
        tomorrow=tomorrow,
        alerts=standing.alerts,
        scores=_scores(state, "recent"),
        replayed_scores=_scores(state, "replayed"),
    )


def _forecast(standing: Standing, now: datetime) -> SiteForecast:
    state = standing.state
    status, reason = standing.status, standing.reason
    if state.forecast:
        status = Status(state.forecast_status)
        reason = "" if status is Status.OK else forecast_reason(state)
    today, tomorrow = days_energy(state, now)
    return SiteForecast(
        site=state.site.name,
        issue_time=state.issue_time,
        status=status,
        reason=reason or None,
        late=standing.late,
        unit=state.unit,
        forecast=state.forecast,
        energy=state.energy,
        today=today,
        tomorrow=tomorrow,
        attribution=state.site.weather.credit if state.site.weather else None,
    )
