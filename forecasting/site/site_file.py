"""The site file: one plant or meter, its sources and its choices."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
import yaml
from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ..base.errors import SiteError
from ..base.grid import Grid, parse_time
from ..base.settings import Settings, Zone, explain
from ..base.units import Capacity
from .periods import Limit, Period
from .source import AnySource, make_source
from .timing import LONGEST_HORIZON, Delay, TimeOfDay, parse_duration, since_midnight
from .unfilled import refusing_unfilled
from .weather import Weather
from .workbench import Effort, FeatureSettings, Tuning

_NAME = re.compile(r"[^\W_][\w\u0e00-\u0e7f .-]{0,63}(?<![ .])")  # Thai vowel marks are not \w
_INTRADAY = pd.Timedelta(hours=12)
_MOST_STEPS = 2016
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


@dataclass(frozen=True)
class _Profile:
    """What a kind of site asks of its site file."""

    targets: tuple[str, ...]  # the first one that is measured is forecast
    resolution: str
    horizon: int
    required: tuple[str, ...] = ()


_PROFILES = {
    "solar": _Profile(("power", "irradiance"), "30min", 8, ("latitude", "longitude")),
    "load": _Profile(("load",), "1h", 24),
    "peak": _Profile(("demand",), "1 month", 24),
}


class TrainSchedule(Settings):
    """A cron line, and how widely the trainings that it starts search."""

    cron: str
    tune: Effort | None = None


class Schedules(Settings):
    """Cron lines in the site's zone. `off` removes a schedule; unset takes the default."""

    train: Annotated[list[TrainSchedule], Field(min_length=1)] | None = None
    forecast: str | None = None
    monitor: str | None = None
    check: str | None = None
    audit: str | None = None

    @field_validator("*", mode="before")
    @classmethod
    def _as_written(cls, value: Any, info: ValidationInfo) -> Any:
        value = "off" if value is False else value  # YAML reads a bare `off` as false
        if info.field_name != "train":
            return value
        if value in (None, ""):
            return None
        entries = value if isinstance(value, list) else [value]
        return [entry if isinstance(entry, dict) else {"cron": entry} for entry in entries]


class Retention(Settings):
    """How much the workspace keeps."""

    trainings: int = Field(8, ge=1)
    forecast_days: int | None = Field(None, ge=1)
    run_log_days: int = Field(30, ge=1)


class Monitoring(Settings):
    """What `monitor` does about drift."""

    retrain: bool = True
    cool_down_days: float = Field(3, gt=0, le=3650)


class Site(Settings):
    """A site file's content, checked."""

    name: str
    kind: Literal["solar", "load", "peak"]
    timezone: Zone
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    altitude: float = Field(0.0, ge=-500, le=9000)
    tilt: float | None = Field(None, ge=0, le=90)
    azimuth: float | None = Field(None, ge=0, le=360)
    capacity: str | None = None
    country: str | None = None
    resolution: str = ""
    horizon: int = Field(1, ge=1, le=_MOST_STEPS)  # a duration is turned into steps
    issue_times: list[TimeOfDay] | None = Field(None, min_length=1)
    weather: Weather | None = None
    limit: list[Limit] = []
    exclude: list[Period] = []
    sources: list[Annotated[AnySource, BeforeValidator(make_source)]] = []
    features: FeatureSettings = FeatureSettings()
    tuning: Tuning = Tuning()
    models: dict[str, dict[str, Any]] | None = None
    schedules: Schedules = Schedules()
    retention: Retention = Retention()
    monitoring: Monitoring = Monitoring()

    _path: Path = PrivateAttr(Path("site.yaml"))

    @model_validator(mode="before")
    @classmethod
    def _take_kind_defaults(cls, given: Any) -> Any:
        if isinstance(given, dict) and (profile := _PROFILES.get(str(given.get("kind")))):
            return {"resolution": profile.resolution, "horizon": profile.horizon, **given}
        return given

    @field_validator("name", mode="before")
    @classmethod
    def _safe_name(cls, given: Any) -> str:
        name = str(given) if isinstance(given, int | str) else ""
        if not _NAME.fullmatch(name) or ".." in name or _WINDOWS_DEVICES.fullmatch(name):
            raise ValueError(
                f"{given!r} cannot name a folder. Use up to 64 letters, digits, spaces, dots, "
                "dashes or underscores, starting with a letter or digit."
            )
        return name

    @field_validator("capacity", mode="before")
    @classmethod
    def _capacity_with_unit(cls, given: Any) -> str | None:
        if given is not None:
            Capacity.parse(str(given))
        return given

    @field_validator("country", mode="before")
    @classmethod
    def _norway(cls, given: Any) -> Any:
        return "NO" if given is False else given  # YAML reads a bare NO as false

    @field_validator("resolution", mode="before")
    @classmethod
    def _known_resolution(cls, given: Any) -> str:
        Grid.parse(str(given), "UTC")
        return str(given)

    @field_validator("horizon", mode="before")
    @classmethod
    def _horizon_in_steps(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, str) or given.strip().isdigit():
            return given
        if "resolution" not in info.data:
            return 1  # the resolution's own error is reported
        grid, span = Grid.parse(info.data["resolution"], "UTC"), parse_duration(given)
        if grid.monthly and (months := re.fullmatch(r"(\d+)\s*months?", given.strip())):
            return int(months[1])
        if grid.monthly or span is None or not pd.Timedelta(0) < span <= LONGEST_HORIZON:
            example = "24 months" if grid.monthly else "4h or 2 days, up to 7 days"
            raise ValueError(
                f"{given!r} is not a horizon. Write a number of steps, or a duration such as "
                f"{example}."
            )
        if grid.count(span) > _MOST_STEPS:
            raise ValueError(
                f"{given} has {grid.count(span):,} steps at this resolution, and the most is "
                f"{_MOST_STEPS:,}. Shorten it, or set a coarser `resolution`."
            )
        return grid.count(span)

    @field_validator("issue_times", "exclude", "sources", mode="before")
    @classmethod
    def _one_as_list(cls, given: Any, info: ValidationInfo) -> Any:
        if given is None:
            return None if info.field_name == "issue_times" else []
        return given if isinstance(given, list | tuple) else [given]

    @field_validator("limit", mode="before")
    @classmethod
    def _limit_without_dates(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            return given
        return [given if isinstance(given, dict) else {"power": given}] if given is not None else []

    @field_validator("models", mode="before")
    @classmethod
    def _models_without_parameters(cls, given: Any) -> Any:
        if isinstance(given, list) and all(isinstance(name, str) for name in given):
            return {name: {} for name in given}
        if isinstance(given, dict):
            return {name: {} if pinned is None else pinned for name, pinned in given.items()}
        return given

    @model_validator(mode="after")
    def _complete_for_its_kind(self) -> Self:
        profile = _PROFILES[self.kind]
        if not self.sources and not (self.kind == "solar" and self.weather):
            other = ", or `weather: open-meteo` to begin without readings" * (self.kind == "solar")
            raise ValueError(f"sources: there is none. Add the files to read{other}.")
        if not any(target in self.variables for target in profile.targets):
            raise ValueError(
                f"a {self.kind} site forecasts {' or '.join(profile.targets)}, but no source "
                f"measures it. Add it, as in columns: {{{profile.targets[0]}: YOUR COLUMN}}."
            )
        required = profile.required + (("capacity",) if self.target == "power" else ())
        if self.weather:
            required = tuple(dict.fromkeys((*required, "latitude", "longitude")))
        if absent := [key for key in required if getattr(self, key) is None]:
            raise ValueError(f"{', '.join(absent)}: a {self.kind} site needs a value. Fill it in.")
        if self.grid.monthly != Grid.parse(profile.resolution, "UTC").monthly:
            raise ValueError(
                f"resolution: {self.resolution} does not suit a {self.kind} site. "
                f"Leave the key out for {profile.resolution}."
            )
        return self

    @model_validator(mode="after")
    def _keys_suit_the_site(self) -> Self:
        if self.grid.monthly:
            for key in ("weather", "issue_times"):
                if getattr(self, key):
                    raise ValueError(f"{key}: a monthly site cannot use this key. Remove it.")
        if self.limit and self.target != "power":
            raise ValueError("limit: only a solar plant's power has one. Remove the key.")
        parts = filter(None, (self.delay_of(self.target), self.delay_of("generation")))
        if (slowest := self.delay) and any(not slowest.covers(part) for part in parts):
            raise ValueError(
                "delay: net load needs load and generation, and with these delays neither always "
                "arrives last. Give both sources the same delay."
            )
        dates = [(e.start, "limit") for e in self.limit if e.start]
        for text, key in dates + [(t, "exclude") for p in self.exclude for t in (p.start, p.to)]:
            try:
                parse_time(text, self.timezone, key)
            except SiteError as error:
                raise ValueError(str(error)) from None
        for time in self.issue_times or ():
            if since_midnight(time) % self.grid.length:
                raise ValueError(
                    f"issue_times: no interval of {self.resolution} starts at {time}. "
                    "Choose a time at which one starts."
                )
        return self

    @property
    def path(self) -> Path:
        """The site file, absolute."""
        return self._path

    @property
    def folder(self) -> Path:
        """The folder that sources' paths are relative to."""
        return self._path.parent

    @cached_property
    def grid(self) -> Grid:
        return Grid.parse(self.resolution, self.timezone)

    @property
    def variables(self) -> list[str]:
        """Names of the measured variables."""
        names = [name for source in self.sources for name in source.columns]
        return list(dict.fromkeys(names)) if self.sources else ["power"]  # none is measured yet

    @property
    def forecast_variables(self) -> list[str]:
        """Names of the variables that are known ahead."""
        names = [name for source in self.sources for name in source.forecasts]
        if self.weather:
            names += self.weather.variables(self.kind)
        return list(dict.fromkeys(names))

    def delay_of(self, *variables: str) -> Delay | None:
        """How late some measured variables arrive: the delay of the slowest, or None.

        A variable that several sources give arrives with the fastest of those that state a delay.
        The others are taken for archives.
        """
        delays = []
        for variable in variables:
            given = [
                Delay.parse(s.delay) for s in self.sources if s.delay and variable in s.columns
            ]
            delays += sorted(given, key=lambda delay: delay.longest)[:1]
        slowest = max(delays, key=lambda delay: delay.longest, default=None)
        return slowest if slowest and slowest.longest else None

    @property
    def delay(self) -> Delay | None:
        """How late the target arrives. Net load needs the generation too."""
        if not any(source.delay for source in self.sources):
            return None
        return self.delay_of(self.target, "generation")

    @property
    def day_ahead(self) -> bool:
        """Whether the horizon and any delay ask for leads of over 12 hours."""
        lead = self.horizon * self.grid.length
        return lead + (self.delay.longest if self.delay else pd.Timedelta(0)) > _INTRADAY

    @property
    def target(self) -> str:
        """The variable that is forecast."""
        return next(name for name in _PROFILES[self.kind].targets if name in self.variables)

    @property
    def unit(self) -> str:
        """The unit that the target is reported in."""
        from .reporting_units import reporting_unit

        return reporting_unit(self, self.target)

    @property
    def rating(self) -> Capacity | None:
        """The capacity as a number and a unit."""
        return None if self.capacity is None else Capacity.parse(self.capacity)


def make_site(content: Mapping[str, Any], path: Path) -> Site:
    """Check a site file's parsed content. `path` anchors its sources and names it in errors."""
    try:
        site = Site.model_validate(dict(content))
    except ValidationError as error:
        raise SiteError(f"{path.name}: {explain(error)}") from None
    site._path = path.absolute()
    return site


class _UniqueKeyLoader(yaml.SafeLoader):
    """YAML lets a repeated key silently replace the first; in a site file that is a mistake."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key {key.value!r} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(text: str | bytes) -> Any:
    """Parse YAML safely, and refuse a key that is given twice."""
    return yaml.load(text, _UniqueKeyLoader)


def load_site(path: str | Path) -> Site:
    """Read and check a site file."""
    path = Path(path)
    try:
        text = path.read_bytes()
        content = read_yaml(text)
    except OSError as error:
        raise SiteError(
            f"Cannot open the site file {path}: {error.strerror}. `fahsai init` drafts one."
        ) from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise SiteError(
            f"{path.name}{line}: {error.problem}. Check the indentation, and put quotes around "
            "values that hold any of * : # , [ ] { }."
        ) from None
    except (yaml.YAMLError, ValueError) as error:
        reason = str(error).splitlines()[0]
        raise SiteError(f"{path.name} is not YAML saved as UTF-8: {reason}.") from None
    if not isinstance(content, dict):
        raise SiteError(
            f"{path.name} is not a site file: it should hold keys such as name, kind and sources. "
            "`fahsai init FILE --out SITE` drafts one from your data files."
        )
    with refusing_unfilled(path.name, text):
        return make_site(content, path)
