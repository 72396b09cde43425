"""A saved view of MLflow's runs table: the latest training's models and scores, best first."""

import csv
from contextlib import suppress
from typing import TYPE_CHECKING

from ...forecasting.base.errors import StorageError
from ...forecasting.storage.notes import DecisionNote
from ...forecasting.storage.trainings import LEADERBOARD
from .mlflow_internals import save_view
from .store import run_url

if TYPE_CHECKING:
    from .tracker import Tracker

_SCORES = ("skill", "reference_skill", "coverage_90")


def save_leaderboard_view(tracker: "Tracker") -> str:
    """Bring the view up to date, and return its link, which stays the same."""
    link = run_url(tracker.workspace, tracker.experiment_id)
    if not tracker.owns_experiment:
        return link
    query, error = "tags.`fahsai.role` = 'model'", "nrmse"
    if training := tracker.trainings.latest():
        query += f" and tags.`mlflow.parentRunId` = '{training.mlflow_run}'"
        _tag_ranks(tracker, training.number, query)
        with suppress(StorageError):
            decision = DecisionNote.read(tracker.trainings.folder(training.number))
            error = decision.metric if decision else error
    state = {
        "searchFilter": query,
        "orderByKey": "tags.`rank`",
        "orderByAsc": True,
        "selectedColumns": ["tags.`rank`", *(f"metrics.`{name}`" for name in (error, *_SCORES))],
    }
    view = save_view(
        tracker.client, tracker.experiment_id, "latest-training", "Latest training", state
    )
    return f"{link}&{view}"


def _tag_ranks(tracker: "Tracker", number: int, query: str) -> None:
    """Give each model its place on the leaderboard, which the validation period decides."""
    leaderboard = tracker.trainings.folder(number) / LEADERBOARD
    if not leaderboard.exists():
        return
    rows = csv.DictReader(leaderboard.read_text(encoding="utf-8-sig").splitlines())
    ranks = {row["model"]: f"{rank:02d}" for rank, row in enumerate(rows, 1)}  # tags sort as text
    for run in tracker.client.search_runs([tracker.experiment_id], query):
        if run.info.run_name in ranks and "rank" not in run.data.tags:
            tracker.client.set_tag(run.info.run_id, "rank", ranks[run.info.run_name])
