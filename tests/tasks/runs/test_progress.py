from importlib import import_module

import pytest
import yaml

from fahsai import conf
from fahsai.tasks.runs.progress import TimeLeft, model_efforts


@pytest.mark.parametrize(
    ("done", "seconds", "words"),
    [(1, 60, ""), (2, 10, " (about 40 s left)"), (4, 200, " (about 5 min left)"), (10, 500, "")],
)
def test_the_time_left_follows_the_mean_of_the_jobs_done(done, seconds, words):
    assert TimeLeft([1] * 10, iter([0, seconds]).__next__).after(done) == words


def test_quick_models_at_the_start_do_not_hide_the_slow_ones_to_come():
    efforts = model_efforts("solar", ["persistence", "linear", "svr", "svr_indirect", "blend"])
    assert TimeLeft(efforts, iter([0, 4]).__next__).after(2) == " (about 50 s left)"


def test_efforts_are_given_for_registered_models():
    for kind, efforts in yaml.safe_load((conf.FOLDER / "effort.yaml").read_bytes()).items():
        assert set(efforts) <= set(import_module(f"fahsai.forecasting.{kind}.kind").KIND.models)
