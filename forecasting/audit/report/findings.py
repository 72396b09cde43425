"""An audit's findings, in plain words."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ...base.findings import Finding
from ...models.kinds import kind_of
from ...site import Site
from ..analysis import ModelAudit, SiteAudit, not_scored
from ..cells import clock
from ..intervals import IntervalStudy
from ..quantiles import METHODS
from ..reading.plausibility import signs_of_misreading

NAMES = {
    "t": "t location-scale",
    "extreme_value": "extreme value",
    "gev": "generalised extreme value",
    "best_fit": "best-fitting distribution",
    "kernel_gaussian": "Gaussian kernel",
    "kernel_epanechnikov": "Epanechnikov kernel",
    "kernel_triangle": "triangle kernel",
    "kernel_box": "box kernel",
}
_FEW_DAYS = 30
_NEAR_PEAK = 0.9
_NOTABLE_BIAS = 0.1  # of the RMSE
_UNDERCOVERAGE = 1.3  # warn if misses are this many times as frequent as the coverage allows


def scale_name(site: Site) -> str:
    """What errors are a percentage of, in words."""
    scale = kind_of(site).scale(site)
    if scale is None:
        return f"mean {site.target}"
    return "capacity" if site.target == "power" else amount(scale, site)


def amount(value: float, site: Site) -> str:
    """A value in the site's unit, to three figures or more."""
    number = f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:.3g}"
    return f"{number} {site.unit}".strip()


def summary(audits: Sequence[SiteAudit]) -> list[Finding]:
    """All findings. With several sites or models, each text starts with their name."""
    findings = list(between_sites(audits))
    for audit in audits:
        place = f"{audit.site.name}: " if len(audits) > 1 else ""
        findings += [replace(f, text=place + f.text) for f in between_models(audit)]
        for model in audit.described:
            prefix = place + (f"{model.name}: " if len(audit.described) > 1 else "")
            findings += [replace(f, text=prefix + f.text) for f in of_model(model, audit.site)]
    return findings


def between_sites(audits: Sequence[SiteAudit]) -> Iterator[Finding]:
    if len(audits) > 1:
        order = sorted(audits, key=lambda audit: audit.models[0].overall["nrmse"])
        each = "; ".join(
            f"{a.site.name}, {a.models[0].overall['nrmse']:.2f} % of {scale_name(a.site)} "
            f"({a.models[0].name})"
            for a in order
        )
        text = f"RMSE by site, lowest first: {each}. Each is over its own period and leads."
        yield Finding("info", "sites", text)


def between_models(audit: SiteAudit) -> Iterator[Finding]:
    """The ranking, and which forecasts the findings that follow leave out."""
    if comparison := audit.comparison:
        best, second = comparison.table.iloc[0], comparison.table.iloc[1]
        yield Finding(
            "info",
            "ranking",
            f"On the intervals that all models forecast, {best['model']} has the lowest RMSE: "
            f"{best['nrmse']:.2f} % of {scale_name(audit.site)}, against {second['nrmse']:.2f} % "
            f"for {second['model']}. It is best on {best['days_best']} of {comparison.days} days."
            + ("" if comparison.significant else " The difference could be chance.")
            + ("" if comparison.same_leads else " Their lead times differ or are not known."),
        )
    elif sum(not model.matched.forecasts.superseded for model in audit.models) > 1:
        text = "No interval was forecast by all the models, so their scores cannot be compared."
        yield Finding("warning", "ranking", f"{text} Choose fewer with --models.")
    if others := [model.name for model in audit.models if not model.described]:
        text = f"Only the tables cover {', '.join(others)}. For details, name them in --models."
        yield Finding("info", "not_featured", text)
    for matched in audit.unscored:
        text = (
            f"No forecast of {matched.name} could be scored: {not_scored(matched)}. Check that "
            "its times and values were read correctly, and that its period was measured."
        )
        yield Finding("warning", "unscored", text)


def of_model(model: ModelAudit, site: Site) -> list[Finding]:
    """One model's findings, warnings first."""
    findings = [
        *signs_of_misreading(model.matched),
        _accuracy(model, site),
        *_reserve(model, site),
        *_when(model, site),
        *_bias(model),
        *_lead(model),
        *(_intervals(model, model.study) if model.study else ()),
        *_ramps(model),
        *_data_notes(model, site),
        *(f for f in model.matched.forecasts.findings if f.level != "info"),
    ]
    return sorted(findings, key=lambda finding: finding.level == "info")


def _accuracy(model: ModelAudit, site: Site) -> Finding:
    overall = model.overall
    return Finding(
        "info",
        "accuracy",
        f"The RMSE is {overall['nrmse']:.2f} % of {scale_name(site)} "
        f"({amount(overall['rmse'], site)}) and the mean error {overall['nmbe']:+z.2f} %, over "
        f"{overall['n']:,} forecasts on {len(model.days):,} days.",
    )


def _reserve(model: ModelAudit, site: Site) -> Iterator[Finding]:
    if model.study is None:
        text = f"No interval or reserve is given: {model.why_no_study}."
        yield Finding("warning", "reserve", f"{text} Audit a longer period, or lower --coverage.")
        return
    pooled = model.reserve[model.reserve["steps"] == "all"]
    peak, worst = (rows.loc[rows["reserve_up"].idxmax()] for rows in (pooled, model.reserve))
    text = (
        f"To cover {'output below' if kind_of(site).generates else 'demand above'} the forecast "
        f"{50 + 50 * model.study.coverage:g} % of the time, hold up to "
        f"{amount(peak['reserve_up'], site)} in reserve ({peak['reserve_up_percent']:.1f} % of "
        f"{scale_name(site)}, at {peak['time_of_day']})."
    )
    if worst["steps"] != "all":
        text += f" Steps {worst['steps']} alone need up to {amount(worst['reserve_up'], site)}."
    yield Finding("info", "reserve", text)


def _when(model: ModelAudit, site: Site) -> Iterator[Finding]:
    slots, months = model.scores_by("time_of_day")["nrmse"], model.scores_by("month")
    months = months.loc[months["n"] >= months["n"].median() / 4, "nrmse"]  # skip short months
    if not slots.max():
        return
    parts = []
    if len(slots) > 1:
        large = _times(slots >= _NEAR_PEAK * slots.max(), model)
        parts.append(f"Errors are largest {large}, with an RMSE of up to {slots.max():.1f} %.")
    if len(months) > 1:
        parts.append(
            f"The worst month was {months.idxmax()} ({months.max():.1f} %) and the best "
            f"{months.idxmin()} ({months.min():.1f} %)."
        )
    if not site.grid.monthly:
        worst = model.days[model.days["whole"]].iloc[-1]
        parts.append(f"The worst day was {worst['day']} ({worst['nrmse']:.1f} %).")
    if parts:
        yield Finding("info", "large_errors", " ".join(parts))


def _bias(model: ModelAudit) -> Iterator[Finding]:
    """Times of day whose bias matters and is more than chance, with each day counted once."""
    daily = model.matched.pairs.groupby(["minute", "day"])["error"].mean().groupby("minute")
    days = daily.count()
    critical = stdtrit(days - 1, 1 - 0.025 / len(days))  # 5 % for all the times of day together
    certain = (daily.mean().abs() > critical * daily.sem()).rename(clock)
    slots = model.scores_by("time_of_day")
    notable = certain & (slots["nmbe"].abs() > _NOTABLE_BIAS * model.overall["nrmse"])
    parts = []
    for word, sign in (("high", 1), ("low", -1)):
        if (biased := notable & (sign * slots["nmbe"] > 0)).any():
            most = slots["nmbe"][biased].abs().max()
            parts.append(f"too {word} {_times(biased, model)} (by up to {most:.1f} % on average)")
    none = "No time of day is clearly over- or under-forecast."
    yield Finding("info", "bias", f"Forecasts are {', and '.join(parts)}." if parts else none)


def _lead(model: ModelAudit) -> Iterator[Finding]:
    """Compares the same intervals, since with daily issues each step is one time of day."""
    targets = model.matched.pairs.groupby("start")["error"]
    several = targets.size() > 1
    if several.any():
        newest, oldest = (
            np.sqrt((e[several] ** 2).mean()) for e in (targets.last(), targets.first())
        )
        yield Finding(
            "info",
            "lead",
            f"The last forecast of each interval has an RMSE of {newest:.1f} %, and the first "
            f"{oldest:.1f} %.",
        )


def _intervals(model: ModelAudit, study: IntervalStudy) -> Iterator[Finding]:
    nominal, covered = 100 * study.coverage, study.tally.covered[study.chosen, 0]
    width = pd.Series({clock(c.cell.minute): np.ptp(c.bounds[study.chosen]) for c in study.pooled})
    method = METHODS[study.chosen]
    text = (
        f"The {nominal:g} % intervals ({NAMES.get(method, method)}) covered {covered:.1f} % of "
        f"the outcomes on days that they were not fitted to. They are widest "
        f"{_times(width >= _NEAR_PEAK * width.max(), model)}, at up to {width.max():.1f} %."
    )
    if 100 - covered > _UNDERCOVERAGE * (100 - nominal):
        yield Finding("warning", "intervals", f"{text} The coverage is too low: hold more reserve.")
    else:
        yield Finding("info", "intervals", text)
    best_families = Counter(cell.models.fits[0].name for cell in study.pooled if cell.models.fits)
    parts = []
    if best_families:
        each = ", ".join(
            f"{NAMES.get(name, name)} at {n}" for name, n in best_families.most_common(3)
        )
        parts.append(
            f"The best-fitting distribution is {each} of the {len(study.pooled)} times of day."
        )
    if flat := len(study.pooled) - best_families.total():
        parts.append(
            f"At {flat} of the times of day, the errors are too few or too similar to fit a "
            "distribution, so the bootstrap gives the interval."
        )
    yield Finding("info", "distributions", " ".join(parts))


def _ramps(model: ModelAudit) -> Iterator[Finding]:
    if len(model.ramps) and (overall := model.ramps.iloc[0])["observed_rms"]:
        slots = model.ramps[model.ramps["by"] == "time_of_day"].set_index("group")["nrmse"]
        yield Finding(
            "info",
            "ramps",
            f"Forecast ramps are {100 * overall['forecast_rms'] / overall['observed_rms']:.0f} % "
            f"as steep as the measured ones. Their RMSE is {overall['nrmse']:.2g} % a minute, "
            f"and highest at {slots.idxmax()} ({slots.max():.2g} %).",
        )


def _data_notes(model: ModelAudit, site: Site) -> Iterator[Finding]:
    matched = model.matched
    if model.study and len(model.days) < _FEW_DAYS:
        yield Finding(
            "warning",
            "few_days",
            f"These results are from only {len(model.days)} days, which cannot show every kind of "
            f"weather. Audit {_FEW_DAYS} days or more before you use them to size a reserve.",
        )
    if left_out := not_scored(matched):
        text = f"Not scored, of {matched.counts['read']:,} forecasts: {left_out}."
        yield Finding("info", "not_scored", text)
    if matched.averaged:
        text = f"The forecasts are finer than the measurements, and averaged to {site.resolution}."
        yield Finding("info", "averaged", text)


def _times(chosen: pd.Series, model: ModelAudit) -> str:
    """Runs of chosen times of day, as in "from 10:00 to 13:30 and from 15:00 to 15:30"."""
    if chosen.all():
        return "at all times of day"
    length = round(model.matched.length.total_seconds() / 60)
    spans = []
    for _, run in chosen[chosen].groupby((~chosen).cumsum()):
        hours, minutes = map(int, run.index[-1].split(":"))
        spans.append(f"from {run.index[0]} to {clock(min(60 * hours + minutes + length, 1440))}")
    return " and ".join(spans)
