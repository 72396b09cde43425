"""Saved views of MLflow's runs table, and links that put runs side by side."""

import csv
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ...forecasting.base.errors import StorageError
from ...forecasting.storage.notes import DecisionNote
from ...forecasting.storage.trainings import LEADERBOARD, TRIALS
from .mlflow_internals import (
    chart_state,
    column_state,
    comparison_page,
    run_page,
    runs_page,
    save_view,
)
from .store import ui_url

if TYPE_CHECKING:
    from .tracker import Tracker

_SCORES = ("skill", "reference_skill", "coverage_90")
_MOST_COMPARED = 100  # the page asks for each run by itself


def save_standing_views(tracker: "Tracker") -> str:
    """Update the views that a site always has. Returns the lasting link to `Latest training`."""
    client, experiment = tracker.client, tracker.experiment_id
    if not tracker.owns_experiment:
        return ui_url(tracker.workspace, runs_page(experiment))
    query, error = "tags.`fahsai.role` = 'model'", "nrmse"
    if training := tracker.trainings.latest():
        query = _children(training.mlflow_run, "model")
        _tag_ranks(tracker, training.number, query)
        with suppress(StorageError):
            decision = DecisionNote.read(tracker.trainings.folder(training.number))
            error = decision.metric if decision else error
    chosen = [f"chosen_{name}" for name in leading_scores(error)]
    trainings = {
        "searchFilter": "tags.`fahsai.role` = 'training'",
        **column_state(["best_model", "promoted"], chosen),
    }
    save_view(client, experiment, "trainings", "Trainings", trainings)
    scores = [f"live_{period}_{name}" for period in ("recent", "all") for name in (error, "n")]
    live = {"searchFilter": "tags.`fahsai.role` = 'live'", **column_state(["data_end"], scores)}
    save_view(client, experiment, "live-scores", "Live scores", live)
    state = _leaderboard(query, error)
    page = save_view(client, experiment, "latest-training", "Latest training", state)
    return ui_url(tracker.workspace, page)


def leading_scores(error: str) -> list[str]:
    """The score that decides the rank, and then the main scores of the test period."""
    return [f"validation_{error}", error, *_SCORES]


def training_view_key(run_id: str) -> str:
    return f"training-{run_id}"


def save_training_view(tracker: "Tracker", run_id: str, name: str, error: str) -> str | None:
    """The page with charts of one training's models; None in someone else's experiment."""
    if not tracker.owns_experiment:
        return None
    charts = [f"validation_{error}", error, "nrmse_by_step", *_SCORES[1:], "fit_seconds"]
    state = _leaderboard(_children(run_id, "model"), error)
    state |= chart_state("Models side by side", charts)
    page = save_view(tracker.client, tracker.experiment_id, training_view_key(run_id), name, state)
    return f"{page}&compareRunsMode=CHART"


def trial_pages(experiment: str, model_run: str, scored: list[str], score: str) -> dict[str, str]:
    """By title, the pages of a model's trials. `scored` has the runs with a score, best first."""
    shown = scored[:_MOST_COMPARED]
    which = f"{len(shown)} best" if len(shown) < len(scored) else len(shown)
    listed = runs_page(
        experiment,
        searchFilter=_children(model_run, "trial"),
        orderByKey=f"metrics.`{score}`",
        orderByAsc="true",
    )
    compared = {f"Compare the {which} trials": comparison_page(experiment, shown)}
    return (compared if len(shown) > 1 else {}) | {
        "Table of all trials": run_page(experiment, model_run, f"artifacts/{TRIALS}"),
        "Their runs, best first": listed,
    }


def _children(run_id: str, role: str) -> str:
    return f"tags.`fahsai.role` = '{role}' and tags.`mlflow.parentRunId` = '{run_id}'"


def _leaderboard(query: str, error: str) -> dict[str, Any]:
    return {
        "searchFilter": query,
        "orderByKey": "tags.`rank`",
        "orderByAsc": True,
        **column_state(["rank", "outcome"], leading_scores(error)),
    }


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
