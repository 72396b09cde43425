"""Write a training's results for people and for other programs."""

import shutil
from pathlib import Path

from prefect.artifacts import create_markdown_artifact

from ...forecasting.base.files import replacing, write_text
from ...forecasting.data.quality import Quality
from ...forecasting.live.recording import record_decision
from ...forecasting.models.kinds import Exploration
from ...forecasting.models.table import to_csv
from ...forecasting.reports.summary import headline, score_notes, short_leaderboard, verdict
from ...forecasting.storage.tables import write_table
from ...forecasting.storage.trainings import BACKTEST, FEATURES, LEADERBOARD, REPORT, TRIALS
from ...forecasting.training.comparison import Comparison
from ...forecasting.training.promotion import Decision
from ..runs.artifacts import page, plain
from ..runs.stage import say, stage
from ..tracking.mlflow_internals import comparison_page, run_page
from ..tracking.store import ui_url
from ..tracking.tracker import Run, prefect_link
from ..tracking.views import leading_scores, save_training_view
from .draft import Draft, training_name


@stage("report")
def report_training(
    draft: Draft,
    comparison: Comparison,
    quality: Quality,
    exploration: Exploration,
    decision: Decision,
) -> None:
    from ...forecasting.reports.training import training_page

    say("writing the report")
    write_table((entry.backtest.table for entry in comparison.entries), draft.folder / BACKTEST)
    record_decision(comparison, decision, draft.folder)
    write_text(draft.folder / LEADERBOARD, to_csv(comparison.leaderboard))
    write_text(draft.folder / TRIALS, to_csv(comparison.trials))
    left_out = draft.plan.asked_but_left_out
    report = training_page(comparison, quality, exploration, decision, left_out)
    write_text(draft.folder / REPORT, report)
    lines = [*headline(comparison).splitlines(), verdict(comparison, decision)]
    lines += [f"{name} failed: {cause}" for name, cause in comparison.failures.items()]
    lines += [f"{name} was left out: {reason}" for name, reason in left_out.items()]
    _show_results(draft, comparison, lines, _track_results(draft, comparison, lines))


def _track_results(draft: Draft, comparison: Comparison, lines: list[str]) -> str:
    """Put the results on the training's runs, and return the page that compares its models."""
    tracked, tracker, best = draft.tracked, draft.tracked.tracker, comparison.best
    for name in (LEADERBOARD, TRIALS, REPORT):
        tracked.log_file(draft.folder / name)
    if "features" in draft.datasets:  # only now, since retention never reaches a failed training
        tracked.log_stored(draft.folder / FEATURES)
    tracked.set_tags({f"note.{note.topic}": note.text for note in score_notes(comparison)})
    tracked.set_tags({"ranked_by": f"validation_{comparison.metric}"})
    tracked.log_metrics({f"chosen_{n}": best.metrics[n] for n in leading_scores(comparison.metric)})
    for model in draft.models:
        if model.name == best.name:  # the scored fit and the refit: either may be the champion
            run = Run(tracker, model.mlflow_run)
            run.log_stored(draft.folder / REPORT)
            run.set_tags({} if model.refitted else {"outcome": "chosen"})
    runs = {model.name: model.mlflow_run for model in draft.models if not model.refitted}
    columns = comparison_page(tracker.experiment_id, [runs[e.name] for e in comparison.entries])
    name = training_name(draft.number, draft.plan)
    charts = save_training_view(tracker, tracked.id, name[:100], comparison.metric) or columns
    links = {
        "Read the report": run_page(tracker.experiment_id, tracked.id, f"artifacts/{REPORT}"),
        "Compare the models": charts,
        "Their parameters and metrics": columns,
    }
    tracked.describe(lines, links | prefect_link())
    return charts


def _show_results(draft: Draft, comparison: Comparison, lines: list[str], compared: str) -> None:
    """The leaderboard in Prefect, with a line of links for each model that had trials."""
    site, workspace = draft.run.site, draft.run.workspace
    table = short_leaderboard(comparison.leaderboard, comparison.metric)
    key, markdown = page(
        site, "leaderboard", lines, table, draft.tracked.url, ui_url(workspace, compared)
    )
    for name, pages in draft.trial_pages.items():
        if links := [f"[{title}]({ui_url(workspace, link)})" for title, link in pages.items()]:
            markdown += f"\n\n{plain(name)}: {' | '.join(links)}"
    create_markdown_artifact(markdown, key=key, description="leaderboard")


def export(training_folder: Path, out: Path) -> None:
    """Copy a training's results to a folder of the user's."""
    for name in (BACKTEST, LEADERBOARD, TRIALS, REPORT):
        with replacing(out / name) as temporary:
            shutil.copyfile(training_folder / name, temporary)
