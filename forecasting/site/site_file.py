"""The site file: one plant or meter, its sources and its choices."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import yaml
from pydantic import Field, PrivateAttr, ValidationError, field_validator, model_validator

from ..base.errors import SiteError
from ..base.grid import Grid
from ..base.settings import Settings, Zone, explain
from ..base.units import Capacity
from .source import Source

_NAME = re.compile(r"[^\W_][\w\u0e00-\u0e7f .-]{0,63}(?<![ .])")  # Thai vowel marks are not \w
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


class Schedules(Settings):
    """Cron lines in the site's zone. `off` removes a schedule; unset takes the default."""

    train: str | None = None
    forecast: str | None = None
    monitor: str | None = None
    check: str | None = None
    audit: str | None = None

    @field_validator("*", mode="before")
    @classmethod
    def _off(cls, value: Any) -> Any:
        return "off" if value is False else value  # YAML reads a bare `off` as false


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
    horizon: int = Field(1, ge=1, le=2016)
    sources: list[Source] = Field(min_length=1)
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
        if not any(target in self.variables for target in profile.targets):
            raise ValueError(
                f"a {self.kind} site forecasts {' or '.join(profile.targets)}, but no source "
                f"measures it. Add it, as in columns: {{{profile.targets[0]}: YOUR COLUMN}}."
            )
        required = profile.required + (("capacity",) if self.target == "power" else ())
        if absent := [key for key in required if getattr(self, key) is None]:
            raise ValueError(f"{', '.join(absent)}: a {self.kind} site needs a value. Fill it in.")
        if self.grid.monthly != Grid.parse(profile.resolution, "UTC").monthly:
            raise ValueError(
                f"resolution: {self.resolution} does not suit a {self.kind} site. "
                f"Leave the key out for {profile.resolution}."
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
        return list(dict.fromkeys(name for source in self.sources for name in source.columns))

    @property
    def forecast_variables(self) -> list[str]:
        """Names of the variables that are known ahead."""
        return list(dict.fromkeys(name for source in self.sources for name in source.forecasts))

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


def load_site(path: str | Path) -> Site:
    """Read and check a site file."""
    path = Path(path)
    try:
        content = yaml.load(path.read_bytes(), _UniqueKeyLoader)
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
    return make_site(content, path)
