"""Write the draft of a site file. What the files cannot settle is asked, or marked to fill in."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...site.unfilled import FILL_IN
from ..text.dates import DAY, HOUR, MINUTE
from .entries import GUESS, Ask, Entry, Question, guessed, unanswered
from .exports import Export, survey_files
from .source_lines import settled, source_lines
from .variables import TARGETS, Found, capacity_in_watts, find_variables, likely_kind

__all__ = ["QUESTIONS", "WEATHER_TERMS", "draft_site", "likely_kind", "needed_keys", "survey_files"]

QUESTIONS = {
    "timezone": "the site's time zone, such as Asia/Bangkok",
    "latitude": "degrees north, such as 13.74",
    "longitude": "degrees east, such as 100.53",
    "capacity": "the plant's rated output, such as 8 kW",
}
WEATHER_TERMS = (
    "The site's coordinates are sent to Open-Meteo. Its free service is for non-commercial use."
)
_HINTS_FOR_A_NEW_PLANT = (
    "# tilt: 15  # degrees from horizontal",
    "# azimuth: 180  # where the panels face, in degrees clockwise from north",
)


def needed_keys(exports: Sequence[Export], kind: str, weather: bool = False) -> list[str]:
    """The keys that no file can tell."""
    if kind != "solar":
        return ["timezone", "latitude", "longitude"] if weather else ["timezone"]
    has_power = not exports or any(
        "power" in f.measured for f in find_variables(exports, kind, None)
    )
    return [key for key in QUESTIONS if key != "capacity" or has_power]


def draft_site(
    exports: Sequence[Export],
    kind: str,
    given: Mapping[str, Any],
    options: Mapping[str, str],
    ask: Ask = lambda _: None,
) -> str:
    """A site file as YAML.

    `given` are the site's keys that the user stated, and `options` go into every source. `ask` is
    called for each question about a source. Without `exports`, the site has no sources.
    """
    found = find_variables(exports, kind, capacity_in_watts(given)) if exports else []
    found = [settled(export, one, ask) for export, one in zip(exports, found, strict=True)]
    lines = [
        f"# Drafted by `fahsai init`. Check each {GUESS}, complete each {FILL_IN}, and then",
        "# run `fahsai check` on this file.",
        *map(str, _site_entries(exports, kind, given)),
    ]
    if kind != "peak":
        lines += map(str, _timing_entries(found, kind))
        switch = Entry(
            "weather", given.get("weather", "open-meteo"), f"weather forecasts. {WEATHER_TERMS}"
        )
        lines.append(f"{'' if 'weather' in given else '# '}{switch}")
    lines += ["sources:"] if exports else _HINTS_FOR_A_NEW_PLANT
    for export, one in zip(exports, found, strict=True):
        lines += source_lines(export, one, given, options, ask)
    return "\n".join(lines) + "\n"


def _site_entries(
    exports: Sequence[Export], kind: str, given: Mapping[str, Any]
) -> Iterator[Entry]:
    yield Entry("name", given["name"])
    if "kind" in given or not exports:
        yield Entry("kind", kind)
    else:
        yield guessed("kind", kind, "for solar, load or peak, run `fahsai init` with --kind")
    for key in dict.fromkeys([*needed_keys(exports, kind, "weather" in given), *given]):
        if key not in given:
            yield unanswered(Question(key, QUESTIONS[key]))
        elif key not in ("name", "kind", "weather"):
            yield Entry(key, given[key])


def _timing_entries(found: Sequence[Found], kind: str) -> Iterator[Entry]:
    columns = [f.measured.get(TARGETS[kind]) for f in found]
    if not any(columns):
        columns = [f.measured.get("irradiance") for f in found]
    step = max((c.step for c in columns if c and not c.says("^sensor ")), default=0)
    # A reading that is longer than the site's intervals would be left out.
    if (30 * MINUTE if kind == "solar" else HOUR) < step <= DAY / 2 and DAY % step == 0:
        text = f"{step // HOUR}h" if step % HOUR == 0 else f"{step // MINUTE}min"
        yield Entry("resolution", text, "as the readings")
    # Two hours more than two days: an export may end before midnight, and a day may have 25 hours.
    yield Entry("horizon", "50h", "to the end of tomorrow")
