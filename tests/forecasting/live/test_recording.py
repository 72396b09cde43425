import pandas as pd
import pytest
from made_sites import solar_readings, write_solar

from fahsai.forecasting.base.errors import StorageError
from fahsai.forecasting.live.issuing import Issued
from fahsai.forecasting.live.monitoring import Health
from fahsai.forecasting.live.recording import record_forecast, record_health
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.notes import ForecastNote, MonitorNote
from fahsai.forecasting.storage.workspace import SiteFolder

START, DAY = pd.Timestamp("2023-02-20", tz="UTC"), pd.Timedelta(days=1)


def test_short_histories_add_up_to_the_last_eight_days(tmp_path):
    export, folder = solar_readings(10), SiteFolder(tmp_path / "stored")
    site = load_site(write_solar(tmp_path, export, power_only=True))
    readings = read_sources(site)
    for day in (5, 10):
        end = START + day * DAY
        history = kind_of(site).prepare(site, readings, end - 5 * DAY, end)
        record_forecast(Issued(pd.DataFrame({"issue_time": [end]}), "1-blend", history), folder)
    note = ForecastNote.read(folder.path)
    assert (note.starts[0], note.newest_reading) == ((START + 2 * DAY).timestamp(), end)
    half_hours = export["P"].to_numpy()[2 * 96 :].reshape(-1, 2).mean(axis=1)
    assert note.measured == pytest.approx(half_hours, rel=1e-6)


def test_scores_of_the_past_or_the_future_do_not_replace_the_newest(tmp_path):
    folder, health = SiteFolder(tmp_path), Health(pd.DataFrame(), [], START)
    for time in (START, START - DAY, pd.Timestamp.now("UTC") + DAY):
        record_health(health, time, folder)
    assert MonitorNote.read(tmp_path).time == START


def test_a_damaged_note_is_reported_and_the_next_run_replaces_it(tmp_path):
    (tmp_path / "notes").mkdir()
    for content, message in (('{"format_version": 2}', "Upgrade Fahsai"), ("{", "is damaged")):
        (tmp_path / MonitorNote.file).write_text(content)
        with pytest.raises(StorageError, match=message):
            MonitorNote.read(tmp_path)
    record_health(Health(pd.DataFrame(), [], START), START, SiteFolder(tmp_path))
    assert MonitorNote.read(tmp_path).time == START
