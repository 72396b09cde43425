"""Judge the chosen model against the champion, refit it, and promote it."""

from collections.abc import Sequence
from contextlib import suppress

from ...forecasting.base.errors import StorageError
from ...forecasting.base.findings import Finding
from ...forecasting.models.mismatch import mismatch
from ...forecasting.models.model import Model
from ...forecasting.reports.summary import choice
from ...forecasting.storage.alerts import AlertLog
from ...forecasting.storage.model_store import load_model, save_model
from ...forecasting.storage.trainings import StoredModel
from ...forecasting.training.comparison import Comparison
from ...forecasting.training.fitting import refit
from ...forecasting.training.promotion import (
    Decision,
    as_experiment,
    heeding_loss,
    judge,
    needs_clear_gain,
    repeats_champion,
)
from ..runs.progress import seconds_left
from ..runs.site_run import SiteRun
from ..runs.stage import say, stage
from ..tracking.registry import forget_training, mirror_champions
from ..tracking.tracker import Tracker
from .draft import Draft
from .track import track_refit


@stage("judge")
def judge_challenger(draft: Draft, comparison: Comparison, findings: Sequence[Finding]) -> Decision:
    champions, problem = _usable_champions(draft.run)
    decision = (
        Decision(True, problem) if problem else _decide(draft, comparison, findings, champions)
    )
    decision = heeding_loss(decision, comparison, can_stay=not problem)
    if draft.plan.is_experiment:
        decision = as_experiment(decision, f"{draft.number}-{comparison.best.name}")
    draft.tracked.set_tags(
        {
            "best_model": comparison.best.name,
            "choice_reason": choice(comparison),
            "promoted": decision.promote,
            "promotion_reason": decision.reason,
        }
    )
    draft.tracked.log_metrics({f"promotion_{k}": value for k, value in decision.figures.items()})
    return decision


def _usable_champions(run: SiteRun) -> tuple[list[Model], str | None]:
    """The champion and its backtested fit, and why any model must replace them, if it must."""
    trainings = run.trainings
    if (champion := trainings.champion()) is None:
        return [], "the site had no champion"
    try:
        versions = {model.version: model for model in (champion, trainings.scored_fit(champion))}
        champions = [load_model(trainings.model_folder(model)) for model in versions.values()]
    except StorageError as error:
        return [], f"the champion does not load ({error})"
    return champions, mismatch(champions[0], run.site)


def _decide(
    draft: Draft, comparison: Comparison, findings: Sequence[Finding], champions: list[Model]
) -> Decision:
    champion = draft.run.trainings.champion()
    assert champion
    challenger = load_model(draft.model_folder(comparison.best.name))
    if not champions[0].site.sources:  # it has no scores to compare
        if (champion.name, champions[0].site.model_dump()) == (
            challenger.name,
            challenger.site.model_dump(),
        ):
            return Decision(False, "the site file is unchanged, and there are no readings")
        return Decision(True, "the champion was made without readings, from other settings")
    will_refit = draft.plan.test_from is None
    if champion.refitted == will_refit and repeats_champion(
        comparison, champion.name, champion.scores
    ):
        return Decision(False, f"it is the same model as {champion.version}, on the same data")
    if comparison.history.end < min(model.fitted_until for model in champions):
        beats_baseline = comparison.best.metrics["skill"] > 0
        return Decision(
            beats_baseline,
            "the champion was fitted on data that the files no longer reach, and the challenger "
            f"{'beats' if beats_baseline else 'does not beat'} the baseline on its test period",
        )
    say(f"trying {comparison.best.name} against the champion, {champion.version}")
    skill, clear_gain = comparison.best.metrics["skill"], needs_clear_gain(comparison, champions[0])
    return judge(challenger, champions, comparison.history, findings, will_refit, skill, clear_gain)


@stage("refit", "the winner")
def prepare_winner(draft: Draft, comparison: Comparison) -> StoredModel:
    """The best model as it will serve: refitted on all the data, unless the test was fixed."""
    best, history = comparison.best, comparison.history
    scored = next(model for model in draft.models if model.name == best.name)
    if draft.plan.test_from is not None or comparison.split.test_start >= history.end:
        return scored
    growth = (history.end - history.start) / (comparison.split.test_start - history.start)
    seconds = best.metrics["fit_seconds"] * growth
    say(f"refitting {best.name} on all the data{seconds_left(seconds)}")
    model = refit(
        best.name,
        best.params,
        history,
        best.validation_forecasts.then(best.backtest.past_forecasts),
    )
    stored = scored.model_copy(update={"refitted": True, "fitted_until": history.end.isoformat()})
    save_model(model, draft.model_folder(stored.folder_name))
    return track_refit(draft, best, stored)


@stage("promote")
def install_champion(run: SiteRun, tracker: Tracker, winner: StoredModel | None) -> None:
    if winner is not None:
        run.trainings.promote(winner)
        AlertLog(run.folder).update({}, ["drift"])
    mirror_champions(tracker, run.trainings.champions())


@stage("retain")
def apply_retention(run: SiteRun, tracker: Tracker, experiments: bool) -> None:
    trainings = run.trainings
    for number in trainings.expired(run.site.retention.trainings, experiments):
        with suppress(StorageError):  # without its record, only the folder can be found
            forget_training(tracker, trainings.record(number))
        trainings.remove(number)


def track_rollback(run: SiteRun, removed: StoredModel, restored: StoredModel) -> None:
    AlertLog(run.folder).update({}, ["drift"])
    tracker = Tracker(run)
    mirror_champions(tracker, run.trainings.champions())
    with tracker.start("rollback", "rollback") as tracked:
        tracked.log_params({"removed": removed.version, "restored": restored.version})
