import shutil
from importlib.resources import files

import pandas as pd
import pytest

from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.solar import demo_data
from fahsai.forecasting.solar.kind import KIND


def test_the_demo_agrees_with_the_sun_trains_on_a_year_and_ends_in_daylight(tmp_path):
    demo_data.write(tmp_path)
    site = load_site(shutil.copy(str(files("fahsai.conf") / "demo/solar.yaml"), tmp_path))
    history = KIND.prepare(site, read_sources(site))
    assert [finding for finding in KIND.diagnose(history) if finding.level != "info"] == []
    assert (KIND.split(history, None).validation_start - history.start).days >= 365
    assert history.calendar["scored"].iloc[len(history) :].all()


@pytest.mark.parametrize("end", ["2028-03-20 19:07Z", "2031-11-10 19:07Z"])
def test_the_live_demos_rows_end_at_the_clock_and_agree_with_the_sun(tmp_path, end):
    """These spans hold a leap day, the end of the recorded year, and both clock changes."""
    demo_data.write_until(tmp_path, pd.Timestamp(end))
    site = load_site(shutil.copy(str(files("fahsai.conf") / "demo/live.yaml"), tmp_path))
    power = pd.read_csv(tmp_path / "power.csv")
    assert pd.Timestamp(power["time"].iloc[-1]) == pd.Timestamp(end).floor("15min")
    assert len(power) > 0.97 * 90 * 96
    history = KIND.prepare(site, read_sources(site))
    assert [finding for finding in KIND.diagnose(history) if finding.level != "info"] == []
