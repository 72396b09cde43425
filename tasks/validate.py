"""Guard the data with Great Expectations, before and after cleaning."""

from ..expectations.batches import check_cleaned, check_raw
from ..forecasting.findings import Check
from ..forecasting.history import History
from ..forecasting.reading.channel import Readings
from ..forecasting.site import Site
from .stage import stage


@stage("validate", "raw data")
def validate_raw(site: Site, readings: Readings) -> list[Check]:
    return check_raw(site, readings)


@stage("validate", "cleaned data")
def validate_cleaned(history: History) -> list[Check]:
    return check_cleaned(history)
