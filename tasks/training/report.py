"""Write a training's results for people and for other programs."""

import shutil
from pathlib import Path

from ...forecasting.base.files import replacing, write_text
from ...forecasting.data.quality import Quality
from ...forecasting.live.recording import record_decision
from ...forecasting.models.kinds import Exploration
from ...forecasting.models.table import to_csv
from ...forecasting.reports.summary import headline, score_notes, short_leaderboard, verdict
from ...forecasting.storage.tables import write_table
from ...forecasting.storage.trainings import BACKTEST, LEADERBOARD, REPORT, TRIALS
from ...forecasting.training.comparison import Comparison
from ...forecasting.training.promotion import Decision
from ..runs.artifacts import show
from ..runs.stage import say, stage
from ..tracking.store import comparison_url
from .draft import Draft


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
    write_text(draft.folder / REPORT, training_page(comparison, quality, exploration, decision))
    for name in (LEADERBOARD, TRIALS, REPORT):
        draft.tracked.log_file(draft.folder / name)
    draft.tracked.set_tags({f"note.{note.topic}": note.text for note in score_notes(comparison)})
    lines = [*headline(comparison).splitlines(), verdict(comparison, decision)]
    lines += [f"{name} failed: {cause}" for name, cause in comparison.failures.items()]
    table = short_leaderboard(comparison.leaderboard, comparison.metric)
    runs = [model.mlflow_run for model in draft.models if not model.refitted]
    compared = comparison_url(draft.run.workspace, draft.tracked.tracker.experiment_id, runs)
    show(draft.run.site, "leaderboard", lines, table, draft.tracked.url, compared)


def export(training_folder: Path, out: Path) -> None:
    """Copy a training's results to a folder of the user's."""
    for name in (BACKTEST, LEADERBOARD, TRIALS, REPORT):
        with replacing(out / name) as temporary:
            shutil.copyfile(training_folder / name, temporary)
