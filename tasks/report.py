"""Write a training's results for people and for other programs."""

import shutil
from pathlib import Path

from ..forecasting.base.files import replacing, write_text
from ..forecasting.data.quality import Quality
from ..forecasting.models.kinds import Exploration
from ..forecasting.models.table import to_csv
from ..forecasting.reports.summary import headline, short_leaderboard, verdict
from ..forecasting.storage.trainings import BACKTEST, LEADERBOARD, REPORT
from ..forecasting.training.comparison import Comparison
from ..forecasting.training.promotion import Decision
from .artifacts import show
from .draft import Draft
from .stage import say, stage
from .tracking.store import comparison_url


@stage("report")
def report_training(
    draft: Draft,
    comparison: Comparison,
    quality: Quality,
    exploration: Exploration,
    decision: Decision,
) -> None:
    from ..forecasting.reports.training import training_page

    say("writing the report")
    comparison.backtest.to_parquet(draft.folder / BACKTEST, index=False)
    write_text(draft.folder / LEADERBOARD, to_csv(comparison.leaderboard))
    write_text(draft.folder / REPORT, training_page(comparison, quality, exploration, decision))
    for name in (LEADERBOARD, REPORT):
        draft.tracked.log_file(draft.folder / name)
    lines = [headline(comparison), verdict(comparison, decision)]
    lines += [f"{name} failed: {cause}" for name, cause in comparison.failures.items()]
    table = short_leaderboard(comparison.leaderboard, comparison.metric)
    runs = [model.mlflow_run for model in draft.models if not model.refitted]
    compared = comparison_url(draft.run.workspace, draft.tracked.tracker.experiment_id, runs)
    show(draft.run.site, "leaderboard", lines, table, draft.tracked.url, compared)


def export(training_folder: Path, out: Path) -> None:
    """Copy a training's results to a folder of the user's."""
    for name in (BACKTEST, LEADERBOARD, REPORT):
        with replacing(out / name) as temporary:
            shutil.copyfile(training_folder / name, temporary)
