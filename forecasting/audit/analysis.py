"""The whole audit of a site's forecasts, and the tables that it gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from ..base.errors import DataError, SiteError, did_you_mean
from ..data.history import History
from ..models.kinds import kind_of
from ..site import Site
from .cells import why_no_cells
from .comparison import Comparison, compare
from .forecasts import Forecasts
from .intervals import IntervalStudy
from .matching import REASONS, Matched, match
from .options import AuditOptions
from .reading.plausibility import check_unit
from .scores import day_table, ramp_table, ramps, score_table

TABLES = (
    *("scores", "days", "ramps", "counts", "comparison"),
    *("distributions", "intervals", "interval_quality", "reliability", "reserve"),
)
MAX_DESCRIBED = 3  # per file; a backtest may hold 16 models, which would make the report too long


@dataclass(frozen=True)
class ModelAudit:
    """The audit of one version of one model. docs/audit.md lists the columns of the tables.

    Attributes:
        matched: Its forecasts, paired with measurements.
        scores: Overall in the first row, then by step, time of day and month.
        days: Scores by local day, best first.
        ramp_pairs: Forecast and measured ramps [% of scale / min].
        ramps: Their scores. Empty if no target interval directly follows another.
        described: Whether the report describes the model in full.
        study: Its prediction intervals. None if there are too few errors.
        why_no_study: The reason for that, as part of a sentence.
        reserve: By time of day and step. Empty without a study.
    """

    matched: Matched
    scores: pd.DataFrame
    days: pd.DataFrame
    ramp_pairs: pd.DataFrame
    ramps: pd.DataFrame
    described: bool
    study: IntervalStudy | None
    why_no_study: str | None
    reserve: pd.DataFrame

    @property
    def name(self) -> str:
        return self.matched.name

    def scores_by(self, by: str) -> pd.DataFrame:
        return self.scores[self.scores["by"] == by].set_index("group")

    @property
    def overall(self) -> pd.Series:
        return self.scores.iloc[0]

    def headline(self) -> dict[str, float]:
        """The figures by which audits are compared."""
        figures = self.overall[["n", "nrmse", "nmbe", "nmae"]].to_dict()
        if len(self.ramps):
            figures["ramp_nrmse"] = self.ramps["nrmse"].iloc[0]
        if self.study:
            quality = self.study.quality().query("by == 'all' and chosen").iloc[0]
            figures |= quality[["picp", "pinaw", "interval_score"]].to_dict()
            pooled = self.reserve[self.reserve["steps"] == "all"]
            figures |= pooled[["reserve_up", "reserve_down"]].max().add_prefix("max_").to_dict()
        return figures

    def tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        yield from {"scores": self.scores, "days": self.days, "ramps": self.ramps}.items()
        if self.study:
            yield "distributions", self.study.distributions
            yield "intervals", self.study.intervals()
            yield "interval_quality", self.study.quality()
            yield "reliability", self.study.reliability()
            yield "reserve", self.reserve


@dataclass(frozen=True)
class SiteAudit:
    """The audit of one site. `models` is in the order that `audit_site` describes."""

    site: Site
    coverage: float
    models: list[ModelAudit]
    unscored: list[Matched]  # models of which no forecast could be scored
    comparison: Comparison | None

    @property
    def described(self) -> list[ModelAudit]:
        return [model for model in self.models if model.described]

    @property
    def matches(self) -> list[Matched]:
        return [model.matched for model in self.models] + self.unscored


def audit_site(
    history: History, forecasts: Sequence[Forecasts], options: AuditOptions
) -> SiteAudit:
    """Audit forecasts against a site's measurements.

    Args:
        history: The site's measurements.
        forecasts: One item for each version of each model. Their names must differ.
        options: The period, the models and the coverage.

    Returns:
        The audit. The champion comes first, because reserves are held for it. The other models
        follow from best to worst, and older versions come last.

    Raises:
        DataError: No forecast can be scored.
        ReadError: The forecasts seem to be in a wrong unit, or contradict each other.
        SiteError: `options.models` names a model that has no forecasts.
    """
    site = history.site
    since, until = options.period(site.timezone)
    matches = [match(part, history, since, until) for part in _named(forecasts, options.models)]
    scored = [matched for matched in matches if matched.counts["used"] and matched.scale]
    if not scored:
        raise DataError(_nothing_scored(matches, history))
    for matched in scored:
        check_unit(matched, site)
    current = [matched for matched in scored if not matched.forecasts.superseded]
    comparison = compare(current, site)
    ranked = _best_first(current or scored, comparison)
    ranked.sort(key=lambda matched: not matched.forecasts.in_use)
    older = [matched for matched in scored if matched.name not in {m.name for m in ranked}]
    described = {m.name for m in (ranked if options.models else _first_of_each_file(ranked))}
    described |= set(options.models)
    return SiteAudit(
        site,
        options.coverage,
        [_audit_model(m, site, options.coverage, m.name in described) for m in ranked + older],
        [matched for matched in matches if not (matched.counts["used"] and matched.scale)],
        comparison,
    )


def audit_tables(audits: Sequence[SiteAudit]) -> dict[str, pd.DataFrame]:
    """Every table that has rows, by file name without suffix."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for audit in audits:
        named = [(model.name, *table) for model in audit.models for table in model.tables()]
        named += [(m.name, "counts", pd.DataFrame([m.counts])) for m in audit.matches]
        if audit.comparison:
            named.append((audit.comparison.table["model"], "comparison", audit.comparison.table))
        for model, name, table in named:
            labelled = table.assign(model=model, site=audit.site.name)
            if name in ("scores", "days", "comparison", "reserve"):
                labelled["unit"] = audit.site.unit
            if len(table):
                parts.setdefault(name, []).append(
                    labelled[["model", *labelled.columns.drop("model")]]
                )
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def not_scored(matched: Matched) -> str:
    """The counts of the forecasts that were left out, in words."""
    counts = matched.counts
    return ", ".join(f"{counts[key]:,} {words}" for key, words in REASONS.items() if counts[key])


def _audit_model(matched: Matched, site: Site, coverage: float, described: bool) -> ModelAudit:
    pairs, scale = matched.pairs, matched.scale
    why_not = why_no_cells(pairs, coverage)
    study = None if why_not else IntervalStudy.of(pairs, scale, coverage)
    ramp_pairs = ramps(pairs, scale)
    return ModelAudit(
        matched=matched,
        scores=score_table(pairs, scale),
        days=day_table(pairs, scale),
        ramp_pairs=ramp_pairs,
        ramps=ramp_table(ramp_pairs),
        described=described,
        study=study,
        why_no_study=why_not,
        reserve=study.reserve(scale, kind_of(site).generates) if study else pd.DataFrame(),
    )


def _named(forecasts: Sequence[Forecasts], names: Sequence[str]) -> list[Forecasts]:
    known = [name for part in forecasts for name in (part.name, part.model) if name]
    for name in names:
        if name not in known:
            raise SiteError(f"--models: {name!r} has no forecasts. {did_you_mean(name, known)}")
    return [part for part in forecasts if not names or {part.name, part.model} & set(names)]


def _best_first(matches: list[Matched], comparison: Comparison | None) -> list[Matched]:
    if comparison is None:
        return sorted(matches, key=lambda matched: (matched.pairs["error"] ** 2).mean())
    order = comparison.table["model"].tolist()
    return sorted(matches, key=lambda matched: order.index(matched.name))


def _first_of_each_file(ranked: list[Matched]) -> Iterator[Matched]:
    for origin in {matched.forecasts.origin for matched in ranked}:
        yield from [m for m in ranked if m.forecasts.origin == origin][:MAX_DESCRIBED]


def _nothing_scored(matches: Sequence[Matched], history: History) -> str:
    def span(first: pd.Timestamp, last: pd.Timestamp) -> str:
        return " to ".join(f"{t.tz_convert(site.timezone):%Y-%m-%d %H:%M}" for t in (first, last))

    site, matched = history.site, matches[0]
    table, counts = matched.forecasts.table, matched.counts
    if counts["used"]:
        return (
            f"{site.name} measured nothing but zero at the forecast times, so errors cannot be "
            "given in percent. Check its `columns`, or audit another period."
        )
    remedies = {
        "outside_period": "Widen --since and --until.",
        "empty": "Name the column of forecasts with --column forecast=NAME.",
        "past": "If a row's times of day belong to the next day, add --days-ahead 1.",
    }
    remedy = remedies.get(
        max(REASONS, key=counts.__getitem__),
        "Audit a period that was measured, or correct the file's clock with --timezone.",
    )
    return (
        f"No forecast in {matched.forecasts.origin.name} can be scored: {not_scored(matched)}. "
        f"They cover {span(table['start'].min(), table['end'].max())}, and the measurements of "
        f"{site.name} cover {span(history.start, history.end)}. {remedy}"
    )
