"""What a user can choose about an audit."""

from pydantic import Field, field_validator

from ...settings import Settings


class AuditOptions(Settings):
    """Which forecasts to audit, and how sure the intervals are to be."""

    coverage: float = Field(0.9, description="Of the intervals, as a share or in percent.")
    models: list[str] = Field([], description="Audit only these models or versions.")
    since: str | None = Field(None, description="Score targets from this local date or time.")
    until: str | None = Field(None, description="Score targets before this local date or time.")

    @field_validator("coverage")
    @classmethod
    def _as_share(cls, given: float) -> float:
        share = given / 100 if given > 1 else given
        if not 0.5 <= round(share, 9) <= 0.999:
            raise ValueError(f"{given:g} is out of range. Give 0.5 to 0.999, or 50 to 99.9.")
        return share
