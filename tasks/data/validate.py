"""Guard the data with Great Expectations, before and after cleaning."""

from ...expectations.batches import check_cleaned, check_raw
from ...forecasting.base.findings import Check
from ...forecasting.data.history import History
from ...forecasting.data.readings import Readings
from ...forecasting.site import Site
from ..runs.stage import stage


@stage("validate", "raw data")
def validate_raw(site: Site, readings: Readings) -> list[Check]:
    return check_raw(site, readings)


@stage("validate", "cleaned data")
def validate_cleaned(history: History) -> list[Check]:
    return check_cleaned(history)
