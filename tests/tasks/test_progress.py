import pytest

from fahsai.tasks.progress import TimeLeft


@pytest.mark.parametrize(
    ("done", "seconds", "words"),
    [(1, 60, ""), (2, 10, " (about 40 s left)"), (4, 200, " (about 5 min left)"), (10, 500, "")],
)
def test_the_time_left_follows_the_mean_of_the_jobs_done(done, seconds, words):
    assert TimeLeft(10, iter([0, seconds]).__next__).after(done) == words
