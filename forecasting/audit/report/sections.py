"""The report of an audit: findings, then the reserve, then the details."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from ...html.page import Block, Bullets, Findings, Section, Table, Text, render_page
from ...models.kinds import kind_of
from ...site import Site
from ..analysis import ModelAudit, SiteAudit
from ..crossvalidation import FOLDS
from ..intervals import IntervalStudy
from ..matching import REASONS
from . import figures as figures
from .findings import NAMES, amount, between_models, between_sites, of_model, scale_name

_SCORES = {"n": "Forecasts", "nrmse": "NRMSE [%]", "nmbe": "NMBE [%]", "nmae": "NMAE [%]"}
_SHAPE = {"variance": "Variance", "skewness": "Skewness", "excess_kurtosis": "Excess kurtosis"}
_EXTREME_DAYS = 10


def audit_report(audits: Sequence[SiteAudit]) -> str:
    """One page for one or several sites."""
    described = [
        (f"{audit.site.name}, {model.name}" if len(audits) > 1 else model.name, model, audit.site)
        for audit in audits
        for model in audit.described
    ]

    def titled(title: str, name: str) -> str:
        return f"{title}: {name}" if len(described) > 1 else title

    overview = [*between_sites(audits), *(f for audit in audits for f in between_models(audit))]
    sections = []
    for name, model, site in described:
        findings = [*overview, *of_model(model, site)]
        sections.append(Section(titled("Findings", name), [Findings(findings)]))
        if model.study:
            blocks = _reserve(model, model.study, site, folded=len(sections) > 3)
            sections.append(Section(titled("Reserve", name), list(blocks)))
        overview = []
    sections.append(Section("Scores", list(_scores(audits, {n: m for n, m, _ in described}))))
    for name, model, site in described:
        sections.append(Section(titled("Errors", name), list(_errors(model, site))))
        if model.study:
            sections.append(Section(titled("Intervals", name), list(_intervals(model.study, site))))
    sections.append(Section("What was read", list(_inputs(audits))))
    days = pd.concat([model.days["day"] for audit in audits for model in audit.models])
    zones = " and ".join(dict.fromkeys(audit.site.timezone for audit in audits))
    return render_page(
        f"Forecast audit: {', '.join(audit.site.name for audit in audits)}",
        f"{days.min()} to {days.max()}. Error is forecast minus measured. Times of day are the "
        f"starts of the target intervals, in {zones}.",
        sections,
    )


def _columns(frame: pd.DataFrame, titles: Mapping[str, str]) -> pd.DataFrame:
    return frame[list(titles)].rename(columns=titles)


def _reserve(model: ModelAudit, study: IntervalStudy, site: Site, folded: bool) -> Iterator[Block]:
    shortage = "the plant gives less" if kind_of(site).generates else "demand is higher"
    yield Text(
        f"Upward reserve covers the times when {shortage} than forecast, and downward reserve the "
        f"opposite. Together they span the {100 * study.coverage:g} % interval, so each should be "
        f'exceeded {50 - 50 * study.coverage:g} % of the time. "Exceeded" is how often that '
        "happened on held-out days."
    )
    unit = f" [{site.unit}]" if site.unit else ""
    table = model.reserve.assign(
        worst_lead=model.reserve.groupby("time_of_day")["reserve_up"].transform("max"),
        basis=model.reserve["basis"].str.replace(r"^own errors(; )?", "", regex=True),
    )
    pooled = table["steps"] == "all"
    titles = {
        "time_of_day": "Time",
        "steps": "Steps",
        "reserve_up": f"Upward{unit}",
        "reserve_up_percent": f"% of {scale_name(site)}",
        "exceeded_up": "Exceeded [%]",
        "worst_lead": f"Upward at the worst lead{unit}",
        "reserve_down": f"Downward{unit}",
        "n": "Errors",
        "basis": "Note",
    }
    places = {titles["reserve_up_percent"]: 1, titles["exceeded_up"]: 1}
    amounts = ["reserve_up", "worst_lead", "reserve_down"]
    largest = table[amounts].max(axis=None)
    places |= {titles[name]: sum(bool(largest < n) for n in (1, 10, 100)) for name in amounts}

    def shown(rows: pd.DataFrame, *without: str) -> pd.DataFrame:
        without += () if rows["basis"].any() else ("basis",)
        return _columns(rows, {k: title for k, title in titles.items() if k not in without})

    rows = table[pooled]
    yield Table(
        shown(rows, "steps", *(["worst_lead"] if pooled.all() else [])),
        "Reserve by time of day, over all leads",
        highlight=int(rows["reserve_up"].argmax()),
        folded=folded,
        decimals=places,
    )
    if not pooled.all():
        by_lead = shown(table[~pooled], "worst_lead")
        yield Table(by_lead, "Reserve by time of day and lead", folded=True, decimals=places)
    if not folded:
        yield figures.reserve_by_time(model, site)


def _scores(audits: Sequence[SiteAudit], described: dict[str, ModelAudit]) -> Iterator[Block]:
    for audit in audits:
        of = f"Errors at {audit.site.name} in percent of {scale_name(audit.site)}"
        if audit.comparison:
            titles = {"model": "Model", **_SCORES, "days_best": "Days best"}
            caption = f"{of}, on the intervals that all models forecast."
            yield Table(_columns(audit.comparison.table, titles), caption, highlight=0)
        overall = pd.concat([m.scores.iloc[:1].assign(model=m.name) for m in audit.models])
        yield Table(
            _columns(overall, {"model": "Model", **_SCORES, **_SHAPE}),
            f"{of}, on all of each model's forecasts.",
        )
    scales = " or ".join(dict.fromkeys(scale_name(audit.site) for audit in audits))
    for by in figures.GROUPINGS:
        if any(len(model.scores_by(by)) > 1 for model in described.values()):
            yield figures.scores_by(described, by, scales)


def _errors(model: ModelAudit, site: Site) -> Iterator[Block]:
    of = scale_name(site)
    yield figures.box_plots(model, of)
    if model.matched.pairs.groupby("minute")["step"].nunique().max() > 1:
        yield figures.lead_map(model, of)
    for by, title in figures.GROUPINGS.items():
        if len(scores := model.scores_by(by).reset_index()):
            table = _columns(scores, {"group": title, **_SCORES, **_SHAPE})
            yield Table(table, f"Scores and shape by {title.lower()}", folded=True)
    days = model.days[model.days["whole"]]
    if not site.grid.monthly:
        yield figures.extreme_days(model, days, site)
    count = min(_EXTREME_DAYS, max(len(days) // 2, 1))
    sides = [
        _columns(rows, {"day": title, "nrmse": "NRMSE [%]", "nmbe": "NMBE [%]"})
        for title, rows in (("Best days", days[:count]), ("Worst days", days[::-1][:count]))
    ]
    yield Table(
        pd.concat([side.reset_index(drop=True) for side in sides], axis=1),
        "Days with under three quarters of the usual intervals are left out.",
    )
    if len(model.ramps):
        yield figures.ramp_plots(model, of)
    else:
        yield Text("There are no ramps to score, because no interval directly follows another.")


def _intervals(study: IntervalStudy, site: Site) -> Iterator[Block]:
    of = scale_name(site)
    if fitted := [cell for cell in study.pooled if cell.models.fits]:
        yield figures.histograms(fitted, of)
        yield from _distributions(study.distributions)
    quality = study.quality()
    titles = {
        "method": "Method",
        "picp": "PICP [%]",
        "pinaw": "PINAW [%]",
        "sharpness": f"Mean width [% of {of}]",
        "interval_score": "Interval score",
        "reliability_deviation": "Reliability deviation",
    }
    yield Table(
        _columns(quality[quality["by"] == "all"].replace({"method": NAMES}), titles),
        f"{100 * study.coverage:g} % intervals in {FOLDS}-fold cross-validation by whole days. "
        "PICP is the share of outcomes inside the interval. PINAW is its width, as a share of the "
        "measured range. The interval score is a penalty for width and for outcomes outside. The "
        "method with the lowest score is chosen.",
        highlight=study.chosen,
    )
    yield figures.interval_quality(study, of)


def _distributions(table: pd.DataFrame) -> Iterator[Block]:
    best = table.query("steps == 'all' and type == 'parametric' and rank == 1")
    titles = {
        "time_of_day": "Time",
        "family": "Distribution",
        "parameters": "Parameters",
        "n": "Errors",
        "ks_statistic": "KS statistic",
        "ks_p_optimistic": "KS p-value",
    }
    best["parameters"] = best["parameters"].str.replace(r'[{}":]', "", regex=True)
    yield Text(
        "Distributions are ranked by BIC: their likelihood, with a penalty for each parameter. The "
        "Kolmogorov-Smirnov (KS) p-values are optimistic, because each distribution is tested on "
        "the sample that it was fitted to. They also assume independent errors, but forecasts of "
        "the same interval have similar errors. Rely on the results for held-out days below."
    )
    yield Table(
        _columns(best.replace({"family": NAMES}), titles),
        "The best-fitting distribution by time of day",
        folded=True,
        decimals={"KS statistic": 3, "KS p-value": 3},
    )


def _inputs(audits: Sequence[SiteAudit]) -> Iterator[Block]:
    for audit in audits:
        counts = pd.DataFrame({"model": m.name, **m.counts} for m in audit.matches)
        titles = {"model": "Model", "read": "Read", "used": "Scored"} | {
            reason: words.capitalize() for reason, words in REASONS.items() if counts[reason].any()
        }
        best = audit.models[0]
        yield Table(
            _columns(counts, titles),
            f"Forecasts for {audit.site.name}. For {best.name}, 100 % is "
            f"{amount(best.matched.scale, audit.site)}.",
        )
    notes = (f.text for audit in audits for m in audit.matches for f in m.forecasts.findings)
    yield Bullets(list(dict.fromkeys(notes)))
