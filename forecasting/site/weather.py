"""The site file's `weather`: the service that supplies weather forecasts."""

import re
from typing import Any, ClassVar, Literal
from urllib.parse import urlsplit

from pydantic import field_validator, model_validator

from ..base.settings import Settings

KEY_VARIABLE = "OPEN_METEO_API_KEY"

_MODEL = re.compile(r"[a-z0-9_]{1,64}")
_VARIABLES = {
    "solar": ("irradiance", "temperature", "cloud_cover", "wind_speed", "snowfall"),
    "load": ("temperature", "humidity", "irradiance"),
}


class Weather(Settings):
    """Which service and weather model to ask."""

    # The data's licence asks for this link wherever the data is shown.
    credit: ClassVar[str] = "Weather data by Open-Meteo.com (CC BY 4.0)"
    credit_url: ClassVar[str] = "https://open-meteo.com/"

    provider: Literal["open-meteo"]
    # Always a named model: the service's own choice changes with the place and the date.
    model: str = "ecmwf_ifs025"
    url: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _provider_alone(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {key: value for key, value in given.items() if value is not None}
        return {"provider": given} if isinstance(given, str) else given

    @field_validator("model")
    @classmethod
    def _one_model(cls, name: str) -> str:
        if not _MODEL.fullmatch(name):
            raise ValueError(
                f"{name!r} is not the name of one weather model. Write one such as ecmwf_ifs025, "
                "dwd_icon_seamless or ncep_gfs_seamless."
            )
        return name

    @field_validator("url")
    @classmethod
    def _address_without_secrets(cls, url: str | None) -> str | None:
        if url is not None and not _is_plain_address(url):
            raise ValueError(
                "write only the server's address, such as http://localhost:8080, with no password "
                f"and nothing after a '?'. A key goes in the environment variable {KEY_VARIABLE}."
            )
        return url and url.rstrip("/").removesuffix("/v1/forecast")

    def variables(self, kind: str) -> tuple[str, ...]:
        """The forecast variables that the service supplies to a kind of site, main one first."""
        return _VARIABLES.get(kind, ())


def _is_plain_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        reachable = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return reachable and not re.search(r"[@?#\s]", url)
