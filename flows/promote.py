"""Make a model of the user's choice the champion."""

import logging
from dataclasses import dataclass
from pathlib import Path

from ..forecasting.base.errors import DataError
from ..forecasting.reports.summary import stored_result
from ..forecasting.storage.trainings import StoredModel
from ..forecasting.training.promotion import loss_warning
from ..tasks.data.ingest import ingest
from ..tasks.runs.artifacts import show
from ..tasks.runs.site_run import SiteRun, site_run
from ..tasks.runs.stage import log_outcome, say, warn_of
from ..tasks.tracking.tracker import Run, tracked_run
from ..tasks.training.by_hand import chosen_model, promote_by_hand, refit_stored, why_no_refit
from ..tasks.training.draft import exclusive_training
from .check import check_data
from .declaring import site_flow


@dataclass(frozen=True)
class PromotionResult:
    site: str
    version: str  # of the champion now, such as `7-svr-refit`
    previous: str | None  # the champion before; equal to `version` if nothing changed
    scores: dict[str, float]  # on its training's test period, before any refit
    summary: str


@site_flow("promote")
def promote(
    site: Path, model: str, workspace: Path | None = None, refit: bool = True
) -> PromotionResult:
    """Make a trained model the champion, whatever its scores.

    Args:
        site: Path of the site file.
        model: A model's name, such as svr, which is taken from the newest training that has it.
            Or a version, such as 7-svr: the model svr of training 7.
        workspace: Folder that holds Fahsai's state.
        refit: First fit it again on all the data, with the same parameters, as a training does
            with its winner. A model whose training fixed the test period is never refitted.
    """
    with site_run(site, workspace) as run:
        # Before the wait, so that a training which ends meanwhile does not change the choice.
        version = chosen_model(run, model).version
        with exclusive_training(run), tracked_run(run, "promotion") as tracked:
            chosen, fit = chosen_model(run, version), "It is used as it was stored."
            if refit:
                chosen, fit = _refitted(run, chosen, tracked)
            previous = promote_by_hand(run, chosen, tracked)
        lines = [_change(run, chosen, previous), fit, stored_result(run.site, chosen)]
        trained = {stored.name for stored in run.trainings.models()}
        if warning := loss_warning(run.site, chosen.name, chosen.scores, trained):
            say(warning, logging.WARNING)
            lines.append(f"Warning: {warning}")
        log_outcome(summary := "\n".join(lines))
        show(run.site, "promotion", lines, None, tracked.url)
    return PromotionResult(run.site.name, chosen.version, previous, chosen.scores, summary)


def _refitted(run: SiteRun, chosen: StoredModel, tracked: Run) -> tuple[StoredModel, str]:
    """The model's fit on all the data, made now if there is none, and a sentence on that."""
    if refits := run.trainings.models_named(f"{chosen.training}-{chosen.name}-refit"):
        return refits[0], "It was refitted on all the data earlier, and is used as it was stored."
    if reason := why_no_refit(run, chosen):
        return chosen, f"It is not refitted, because {reason}."
    quality = check_data(run, ingest(run), tracked)
    warn_of([*quality.diagnoses, *quality.failed_checks])
    if quality.blocker:
        raise DataError(f"{quality.blocker} To promote it without a refit, use --no-refit.")
    if refitted := refit_stored(run, chosen, quality.history, tracked):
        return refitted, "It was refitted on all the data, with the same parameters."
    return chosen, "It is not refitted, because the site has no data that is newer than its fit."


def _change(run: SiteRun, chosen: StoredModel, previous: str | None) -> str:
    if previous == chosen.version:
        return f"{chosen.version} is the champion already."
    if previous is None:
        return f"{chosen.version} is now the champion, chosen by hand."
    return (
        f"{chosen.version} is now the champion, chosen by hand in place of {previous}. "
        f"`fahsai rollback {run.site.path.name}` undoes this."
    )
