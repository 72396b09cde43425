"""The routes for people: the front page, a site's page, its charts' data and its files."""

from collections import Counter
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..base.errors import StorageError
from ..storage.notes import DecisionNote
from ..storage.trainings import Trainings
from . import sparkline, wording
from .api import Served, days_energy
from .charts import Charts, lead_times, site_charts
from .links import Tools, stored_files
from .score_table import score_table, score_text
from .state import SiteState
from .status import Status

# A stored report has its styles and pictures inline, and no script.
_REPORT_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)
_LABELS = {status: status.replace("_", " ").capitalize() for status in Status} | {Status.OK: "OK"}


class Pages:
    """Fills the templates. Every value is escaped."""

    def __init__(self, served: Served, tools: Tools) -> None:
        self._served = served
        environment = Environment(
            loader=FileSystemLoader(Path(__file__).parent / "templates"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        for function in (wording.age, wording.local_time, wording.number, wording.percent):
            environment.filters[function.__name__] = function
        environment.filters |= {"with_code": wording.with_code}
        environment.globals |= {
            "LABELS": _LABELS,
            "MISSING": wording.MISSING,
            "CURVE_BOX": f"0 0 {sparkline.WIDTH} {sparkline.HEIGHT}",
            "command": wording.command,
            "days_energy": days_energy,
            "score_text": score_text,
            "site_path": lambda site: f"/sites/{quote(site.name)}",
            "tools": tools,
        }
        self._templates = {
            name: environment.get_template(name) for name in environment.list_templates()
        }

    def render(self, name: str, now: datetime, code: int = 200, **values: Any) -> HTMLResponse:
        running = self._served.schedules_running()
        return HTMLResponse(self._templates[name].render(values, now=now, running=running), code)


def page_routes(served: Served, pages: Pages, tools: Tools) -> APIRouter:
    router = APIRouter(include_in_schema=False)

    @router.get("/")
    async def front() -> HTMLResponse:
        now = served.clock()
        standings = served.standings(now)
        return pages.render(
            "front.html",
            now,
            standings=standings,
            counts=Counter(standing.status for standing in standings),
            weather=next(filter(None, (each.state.site.weather for each in standings)), None),
        )

    @router.get("/sites/{name}")
    async def site(name: str) -> HTMLResponse:
        now = served.clock()
        standing = served.standing(name, now)
        state = standing.state
        return pages.render(
            "site.html",
            now,
            standing=standing,
            state=state,
            site=state.site,
            scores=score_table(state),
            leads=lead_times(state.site),
            files=stored_files(state),
            links=tools.links(state),
            challenge=_lost_challenge(state),
            weather=state.site.weather,
        )

    # These two are not `async`: they may read large files, so they run in a thread.
    @router.get("/sites/{name}/charts")
    def charts(name: str, lead: Annotated[int, Query(ge=0)] = 0) -> Charts:
        return site_charts(served.standing(name, served.clock()).state, lead)

    @router.get("/sites/{name}/files/{file}")
    def stored_file(name: str, file: str) -> Response:
        files = stored_files(served.standing(name, served.clock()).state)
        try:
            content = files[file].path.read_bytes()  # at once, since a run may replace it
        except (KeyError, OSError):
            raise HTTPException(404, f"{name} has no file named {file!r}.") from None
        if file.endswith(".csv"):
            return Response(content, media_type="text/csv")
        return HTMLResponse(content, headers={"Content-Security-Policy": _REPORT_POLICY})

    return router


def _lost_challenge(state: SiteState) -> DecisionNote | None:
    """The latest training's decision, if it kept this champion. Experiments do not count."""
    trainings, champion = Trainings(state.folder), state.champion
    newest = max({*trainings.numbers()} - {*trainings.experiments()}, default=0)
    if champion and newest > champion.training:
        with suppress(StorageError):
            by_hand = champion.chosen_by_hand
            if by_hand and trainings.record(newest).finished < by_hand:  # both are in UTC
                return None
            decision = DecisionNote.read(trainings.folder(newest))
            return decision if decision and not decision.promoted else None
    return None
