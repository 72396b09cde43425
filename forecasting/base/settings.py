"""The base of everything a user configures: frozen, and strict about unknown keys."""

from typing import Annotated, Any
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, model_validator

from .errors import did_you_mean

_ZONES = available_timezones()


class Settings(BaseModel):
    """A block of settings in which an unknown key is an error with a suggestion."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            refuse_unknown_keys(given, [f.alias or name for name, f in cls.model_fields.items()])
        return given


def refuse_unknown_keys(given: dict[str, Any], known: list[str]) -> None:
    for key in given:
        if key not in known:
            raise ValueError(f"unknown key {key!r}. {did_you_mean(key, known)}")


def _known_zone(name: str) -> str:
    if name not in _ZONES:
        hint = did_you_mean(name, sorted(_ZONES))
        raise ValueError(
            f"unknown time zone {name!r}. {hint if hint.startswith('Did') else ''} Use an IANA "
            "name such as Asia/Bangkok or UTC; a fixed UTC+7 is written Etc/GMT-7."
        )
    return name


Zone = Annotated[str, AfterValidator(_known_zone)]


def explain(error: ValidationError) -> str:
    """Say what pydantic refused, one line per key, without its jargon."""
    lines = []
    for problem in error.errors():
        key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in problem["loc"])
        message = " ".join(problem["msg"].removeprefix("Value error, ").split())
        if problem["type"] == "missing":
            message = "this key is required. Add it."
        elif problem["input"] is None:
            message = "this key is empty. Fill it in."
        elif problem["type"] != "value_error" and not isinstance(problem["input"], dict | list):
            message += f", not {problem['input']!r}."
        lines.append(f"{key.lstrip('.')}: {message}" if key else message)
    return "\n".join(lines)
