"""The report of a training: the answer first, then the evidence."""

import numpy as np
import pandas as pd

from ..base.findings import Finding
from ..data.quality import Quality
from ..html.page import Block, Findings, Section, Table, Text, Tiles, render_page
from ..models.kinds import Exploration, kind_of
from ..scoring.significance import gain_over
from ..training.comparison import Comparison
from ..training.promotion import Decision
from .accuracy import error_section, sample_section
from .quality import period_in_words, quality_section
from .quantiles import interval_section
from .summary import TITLES, headline, scale_in_words, short_leaderboard, verdict
from .tuning import tuning_section


def training_page(
    comparison: Comparison, quality: Quality, exploration: Exploration, decision: Decision
) -> str:
    site, best = comparison.history.site, comparison.best
    sections = [_answer(comparison, quality, decision), _leaderboard(comparison)]
    if len(best.backtest.table):
        sections += [
            error_section(comparison),
            sample_section(comparison),
            interval_section(best.backtest.table, kind_of(site).scale(site)),
        ]
    sections += [*best.sections, quality_section(quality), *exploration.sections]
    if tuning := tuning_section(comparison.entries):
        sections.append(tuning)
    sections += [section for entry in comparison.entries[1:] for section in entry.sections]
    return render_page(
        f"{site.name}: models compared", period_in_words(comparison.history), sections
    )


def _answer(comparison: Comparison, quality: Quality, decision: Decision) -> Section:
    best, metric = comparison.best, comparison.metric
    figures = {
        f"Test {TITLES[metric]}": best.metrics[metric],
        f"Skill % over {kind_of(comparison.history.site).baseline}": best.metrics["skill"],
        "90 % band covers %": best.metrics["coverage_90"],
    }
    tiles = {"Best model": best.name}
    tiles |= {label: f"{value:,.2f}" for label, value in figures.items() if np.isfinite(value)}
    failures = [
        Finding("warning", "failure", f"{name} failed: {cause}")
        for name, cause in comparison.failures.items()
    ]
    # Whatever qualifies the scores belongs beside them.
    caveats = [f for f in quality.findings if f.level != "info" or f.topic == "forecasts_assumed"]
    notices = list(
        dict.fromkeys(notice for entry in comparison.entries for notice in entry.notices)
    )
    blocks: list[Block] = [
        Tiles(tiles),
        Text(f"{headline(comparison)} {_against_runner_up(comparison)}"),
        Text(verdict(comparison, decision)),
        Findings([*failures, *caveats, *notices]),
    ]
    return Section("The answer", blocks)


def _against_runner_up(comparison: Comparison) -> str:
    if len(comparison.entries) < 2 or comparison.best.backtest.table.empty:
        return ""
    best, rival = comparison.entries[:2]
    metric = kind_of(comparison.history.site).ranking_metric(comparison.history)
    gain = gain_over(best.backtest.table, rival.backtest.table, metric)
    side = "below" if gain.percent >= 0 else "above"
    claim = (
        f"Its {metric.upper()} is {abs(gain.percent):.1f} % {side} "
        f"that of the runner-up, {rival.name}"
    )
    if np.isnan(gain.low):
        return f"{claim}; the test period is too short to tell that from noise."
    periods = "months" if comparison.history.site.grid.monthly else "days"
    return (
        f"{claim}, which is {'beyond' if gain.beyond_noise else 'within'} noise (gain of "
        f"{gain.low:.1f} to {gain.high:.1f} % with 95 % confidence, by a bootstrap of "
        f"{gain.periods} {periods})."
    )


def _leaderboard(comparison: Comparison) -> Section:
    site, split = comparison.history.site, comparison.split
    validation, test = (
        time.tz_convert(site.timezone) for time in (split.validation_start, split.test_start)
    )
    caption = (
        f"Ordered by the validation period, from {validation:%Y-%m-%d}. The other scores are of "
        f"the test period, from {test:%Y-%m-%d}: the same {len(comparison.best.backtest.table):,} "
        f"forecasts for each model. Error is forecast minus observed; NRMSE, NMAE and NMBE are in "
        f"percent of {scale_in_words(comparison)}."
    )
    parameters = pd.DataFrame(
        {"Model": entry.name, "Parameters": ", ".join(f"{k}={v}" for k, v in entry.params.items())}
        for entry in comparison.entries
        if entry.params
    )
    blocks = [
        Table(short_leaderboard(comparison.leaderboard, comparison.metric), caption, highlight=0),
        Table(comparison.leaderboard, "Every score, with forecast time and size", 0, folded=True),
    ]
    if len(parameters):
        blocks.append(Table(parameters, "Parameters", folded=True))
    return Section("Leaderboard", blocks)
