"""Write a training's results for people and for other programs."""

import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...forecasting.base.files import replacing, write_text
from ...forecasting.data.quality import Quality
from ...forecasting.live.recording import record_decision
from ...forecasting.models.kinds import Exploration
from ...forecasting.models.table import to_csv
from ...forecasting.reports.summary import headline, score_notes, short_leaderboard, verdict
from ...forecasting.storage.trainings import BACKTEST, LEADERBOARD, REPORT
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
    _write_backtests(comparison, draft.folder / BACKTEST)
    record_decision(comparison, decision, draft.folder)
    write_text(draft.folder / LEADERBOARD, to_csv(comparison.leaderboard))
    write_text(draft.folder / REPORT, training_page(comparison, quality, exploration, decision))
    for name in (LEADERBOARD, REPORT):
        draft.tracked.log_file(draft.folder / name)
    draft.tracked.set_tags({f"note.{note.topic}": note.text for note in score_notes(comparison)})
    lines = [*headline(comparison).splitlines(), verdict(comparison, decision)]
    lines += [f"{name} failed: {cause}" for name, cause in comparison.failures.items()]
    table = short_leaderboard(comparison.leaderboard, comparison.metric)
    runs = [model.mlflow_run for model in draft.models if not model.refitted]
    compared = comparison_url(draft.run.workspace, draft.tracked.tracker.experiment_id, runs)
    show(draft.run.site, "leaderboard", lines, table, draft.tracked.url, compared)


def _write_backtests(comparison: Comparison, path: Path) -> None:
    """Write the models' tables one after another, without joining them in memory."""
    schema = pa.Schema.from_pandas(comparison.best.backtest.table, preserve_index=False)
    with path.open("wb") as file, pq.ParquetWriter(file, schema) as writer:
        for entry in comparison.entries:
            writer.write_table(
                pa.Table.from_pandas(entry.backtest.table, schema, preserve_index=False)
            )


def export(training_folder: Path, out: Path) -> None:
    """Copy a training's results to a folder of the user's."""
    for name in (BACKTEST, LEADERBOARD, REPORT):
        with replacing(out / name) as temporary:
            shutil.copyfile(training_folder / name, temporary)
