import shutil
from importlib.resources import files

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
