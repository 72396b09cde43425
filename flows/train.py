"""Train and compare a site's models, and promote the best if it earns it."""

import logging
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from prefect.deployments import run_deployment

from ..forecasting.base.errors import DataError, describe_failure
from ..forecasting.base.files import require_folder
from ..forecasting.data.history import History
from ..forecasting.data.splits import Split
from ..forecasting.live.recording import recording_failure
from ..forecasting.reports.summary import headline, verdict
from ..forecasting.storage.trainings import REPORT
from ..forecasting.training.comparison import Comparison, size_findings
from ..forecasting.training.plan import Searches, plan_training
from ..forecasting.training.promotion import Decision
from ..tasks.data.ingest import ingest
from ..tasks.data.quality import report_quality
from ..tasks.runs.progress import TimeLeft, model_efforts
from ..tasks.runs.site_run import site_run
from ..tasks.runs.stage import log_outcome, say, warn_of
from ..tasks.training.draft import Draft, draft_training, exclusive_training, is_unchanged
from ..tasks.training.evaluate import backtest_model, baseline_forecasts, evaluate_model
from ..tasks.training.features import build_features, choose_models, explore_features, split_periods
from ..tasks.training.fit import check_storage, fit_model
from ..tasks.training.promote import (
    apply_retention,
    install_champion,
    judge_challenger,
    prepare_winner,
)
from ..tasks.training.report import export, report_training
from ..tasks.training.track import track_failure, track_features, track_model
from ..tasks.training.tune import tune_model
from .check import check_data
from .declaring import site_flow


@dataclass(frozen=True)
class TrainingResult:
    site: str
    leaderboard: pd.DataFrame  # best on validation first
    metric: str  # the score that ordered it: `nrmse`, `mape` or `mae`
    promoted: bool
    summary: str  # the best model's scores, and the decision about it
    failures: dict[str, str]  # model -> why it is not on the leaderboard
    report: Path
    mlflow_run_id: str


@site_flow("train")
def train(
    site: Path,
    workspace: Path | None = None,
    models: list[str] | None = None,
    tune: Literal["none", "quick", "full"] | None = None,
    test_from: str | None = None,
    out: Path | None = None,
    only_if_changed: bool = False,
    grid: str | dict[str, Any] | None = None,
    promote: bool = True,
    label: str | None = None,
) -> TrainingResult | None:
    """Check a site's data, train and compare models, and promote the best if it earns it.

    Args:
        site: Path of the site file.
        workspace: Folder that holds Fahsai's state.
        models: Models to train. Empty means those in the site file, or else all that suit.
        tune: How widely to search parameters. Empty means the site file's effort, or else quick.
        test_from: Local date on which the test period starts, such as 2024-03-01. Empty holds out
            the last part, and refits the winner on everything.
        out: Folder that also gets the backtest, the leaderboard, the trials and the report.
        only_if_changed: Do nothing if the data and the settings are those of the last training.
        grid: Values to search, by model and parameter, as a dict or as YAML or JSON. Every
            combination is tried. For example, svr: {C: [32, 128], gamma: [0.01, 0.03]}
        promote: Whether the best model may become the champion. Turn it off for an experiment,
            which leaves the champion, the schedules and the alerts alone.
        label: A few words that tell this training from others, in Prefect and MLflow.
    """
    require_folder(out)
    with (
        site_run(site, workspace) as run,
        recording_failure("train", run.folder) if promote else nullcontext(),
        ExitStack() as turn,
    ):
        plan = plan_training(run.site, models, tune, test_from, grid, promote, label)
        turn.enter_context(exclusive_training(run))  # only now, so that a mistake need not wait
        readings = ingest(run)
        if only_if_changed and is_unchanged(run, plan, readings):
            return None
        with draft_training(run, plan, readings) as draft:
            quality = check_data(run, readings, draft.tracked)
            warn_of(quality.diagnoses)
            if quality.blocker:
                report_quality(run, quality, draft.tracked)
                raise DataError(quality.blocker)
            warn_of(quality.failed_checks)
            split = split_periods(quality.history, plan.test_from)
            names = choose_models(plan, quality.history)
            warn_of(size_findings(quality.history, split, len(names)))
            table = build_features(quality.history, split)
            exploration = explore_features(quality.history, split)
            track_features(draft, split, table, exploration)
            searches = Searches(plan, names, quality.history, split, say, run.folder.trials)
            comparison = _compare_models(draft, names, searches, quality.history, split)
            decision = judge_challenger(draft, comparison, quality.diagnoses)
            winner = prepare_winner(draft, comparison) if decision.promote else None
            report_training(draft, comparison, quality, exploration, decision)
        searches.finish()
        if promote:
            install_champion(run, draft.tracked.tracker, winner)
        summary = _announce(draft, comparison, decision)
        folder = run.trainings.folder(draft.number)
        if out:
            export(folder, out)
        apply_retention(run, draft.tracked.tracker, plan.is_experiment)
    return TrainingResult(
        site=run.site.name,
        leaderboard=comparison.leaderboard,
        metric=comparison.metric,
        promoted=decision.promote,
        summary=summary,
        failures=comparison.failures,
        report=(out or folder) / REPORT,
        mlflow_run_id=draft.tracked.id,
    )


def queue_training(site_name: str, parameters: dict[str, Any] | None = None) -> None:
    """Start a run of a served site's training deployment, without waiting for it."""
    name = f"train/{site_name}-train"
    run_deployment(name, parameters=parameters, timeout=0, as_subflow=False)


def _announce(draft: Draft, comparison: Comparison, decision: Decision) -> str:
    """Log who won and what became of it, and return that summary."""
    summary = f"{headline(comparison)}\n{verdict(comparison, decision)}"
    if label := draft.plan.label:
        summary = f"Training {draft.number}: {label}\n{summary}"
    log_outcome(summary)
    if decision.warning:
        say(decision.warning, logging.WARNING)
    return summary


def _compare_models(
    draft: Draft, names: list[str], searches: Searches, history: History, split: Split
) -> Comparison:
    """tune -> fit -> backtest -> evaluate -> track for each model; one failing loses no other."""
    plan, entries, failures = draft.plan, [], {}
    reference = baseline_forecasts(history, split)
    time_left = TimeLeft(model_efforts(plan.site.kind, names))
    for position, name in enumerate(names, 1):
        say(f"[{position}/{len(names)}] {name}{time_left.after(position - 1)}")
        try:
            check_storage(plan.candidates[name].forecaster, history.until(split.test_start))
            tuner = tune_model(name, searches)
            fitted = fit_model(name, tuner.best, history, split)
            backtest = backtest_model(fitted.model, history, split)
            folder = draft.model_folder(name)
            entry = evaluate_model(tuner, fitted, backtest, reference, history, folder)
        except OSError:  # a full disk would fail every model
            raise
        except Exception as error:
            failures[name] = describe_failure(error)
            say(f"{name} failed: {failures[name]}", logging.WARNING)
            track_failure(draft, name, failures[name])
            continue
        track_model(draft, entry, split, tuner.metric)
        entries.append(entry)
    champion = draft.run.trainings.champion()
    return Comparison.ranked(history, split, entries, failures, champion.name if champion else None)
