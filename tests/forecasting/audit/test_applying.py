import numpy as np
import pandas as pd
import pytest
from audit_cases import SOLAR, ZONE, at, audited, history_of, issued, named, sunshine

from fahsai.forecasting.audit.applying import apply_intervals
from fahsai.forecasting.base.errors import DataError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def audit(tmp_path_factory):
    power = sunshine(120)
    history = history_of(tmp_path_factory.mktemp("apply"), power, **SOLAR)
    noon = power.between_time("11:00", "12:00")
    spread = np.random.default_rng(0).permutation(np.linspace(0, 1, len(noon)))
    near, far = issued(noon + spread, [0]), issued(noon + 2 * spread, [5])
    return audited(history, pd.concat([near, far]).assign(model="m", model_version="1"))


def new(time, value, lead=0, length="30min", **columns):
    values = pd.Series([value], pd.DatetimeIndex([at(f"2025-01-01 {time}")]))
    return named(issued(values, [lead], length, **columns), "new")


@pytest.mark.parametrize(("lead", "size"), [(0, 1), (5, 2), (3, 2)])
def test_forecasts_that_ran_high_get_an_interval_below_them(audit, lead, size):
    row = apply_intervals(audit, new("11:30", 6.0, lead)).iloc[0]
    expected = (6 - 0.95 * size, 6 - 0.05 * size)
    assert (row["lower"], row["upper"]) == pytest.approx(expected, abs=0.06 * size)
    assert (row["model"], row["step"], str(row["start"].tz)) == ("m", lead + 1, ZONE)


def test_bounds_are_physical_and_extrapolation_is_stated(audit):
    night = apply_intervals(audit, new("23:00", 0.0)).iloc[0]
    assert (night["lower"], night["upper"]) == (0, 0)
    assert "no errors at this time of day" in night["basis"]
    far = apply_intervals(audit, new("12:00", 0.5, lead=40)).iloc[0]
    assert far["lower"] == 0
    assert "audited only to step 6" in far["basis"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"model_version": "2"}, "same model and version"), ({"length": "1h"}, "same length")],
)
def test_other_forecasts_are_refused(audit, keys, message):
    with pytest.raises(DataError, match=message):
        apply_intervals(audit, new("12:00", 5.0, **keys))
