"""The site file's `weather`: the service that supplies weather forecasts."""

from typing import Any, Literal

from pydantic import model_validator

from ..base.settings import Settings


class Weather(Settings):
    """Which service and weather model to ask."""

    provider: Literal["open-meteo"]
    model: str | None = None
    url: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _provider_alone(cls, given: Any) -> Any:
        return {"provider": given} if isinstance(given, str) else given

    def variables(self, kind: str) -> tuple[str, ...]:
        """The forecast variables that the service supplies to a kind of site."""
        return ("irradiance", "temperature") if kind == "solar" else ("temperature",)
