"""A training's fingerprint follows the code, even where the site and the version stay the same."""

import pytest
from made_sites import solar_readings, write_solar

from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.training import plan


@pytest.mark.parametrize("file", ["forecasting/model.py", "conf/grid.yaml"])
def test_a_changed_model_or_grid_changes_the_fingerprint(file, tmp_path, monkeypatch):
    site = load_site(write_solar(tmp_path, solar_readings(2)))
    readings, planned = read_sources(site), plan.plan_training(site, ["linear"], "none", None)
    monkeypatch.setattr(plan, "__file__", str(tmp_path / "forecasting" / "training" / "plan.py"))
    monkeypatch.setattr(plan.conf, "FOLDER", tmp_path / "conf")
    monkeypatch.setattr(plan, "_code_fingerprint", plan._code_fingerprint.__wrapped__)  # no cache
    (tmp_path / file).parent.mkdir()

    def fingerprint(content):
        (tmp_path / file).write_text(content)
        return planned.fingerprint(readings)

    assert fingerprint("# old") == fingerprint("# old") != fingerprint("# new")
