"""The report of a training: the answer first, then the evidence."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..base.findings import Finding
from ..data.quality import Quality
from ..html.page import Block, Findings, Section, Table, Text, Tiles, format_cell, render_page
from ..models.kinds import Exploration, kind_of
from ..scoring.significance import day_numbers, gain_between
from ..training.comparison import Comparison, skill_models
from ..training.promotion import Decision
from .accuracy import error_section, sample_section
from .features import importance_section
from .quality import period_in_words, quality_section
from .quantiles import interval_section
from .summary import (
    TITLES,
    choice,
    gain_in_words,
    result,
    scale_in_words,
    score_notes,
    short_leaderboard,
    verdict,
)
from .tuning import tuning_section

_WITH_OUTAGES = ("outage_days", "nrmse_with_outages", "coverage_90_with_outages")


def training_page(
    comparison: Comparison,
    quality: Quality,
    exploration: Exploration,
    decision: Decision,
    left_out: Mapping[str, str] | None = None,
) -> str:
    """`left_out` has the models that were asked for and cannot serve the site, with the reasons."""
    site, best = comparison.history.site, comparison.best
    sections = [_answer(comparison, quality, decision, left_out or {}), _leaderboard(comparison)]
    if len(best.backtest.table):
        sections += [
            error_section(comparison),
            *kind_of(site).describe_errors(comparison.history, best.backtest.table),
            sample_section(comparison),
            interval_section(best.backtest.table, kind_of(site).scale(site)),
        ]
    sections += [*best.sections, quality_section(quality), *exploration.sections]
    sections += filter(None, [importance_section(comparison.entries), tuning_section(comparison)])
    sections += [
        section for entry in comparison.entries if entry is not best for section in entry.sections
    ]
    subtitle = period_in_words(comparison.history)
    return render_page(f"{site.name}: models compared", subtitle, sections)


def _answer(
    comparison: Comparison, quality: Quality, decision: Decision, left_out: Mapping[str, str]
) -> Section:
    best, metric = comparison.best, comparison.metric
    reference = skill_models(comparison.history.site)["reference_skill"]
    figures = {
        f"Test {TITLES[metric]}": best.metrics[metric],
        f"Skill % over {reference.replace('_', ' ')}": best.metrics["reference_skill"],
        "90 % band covers %": best.metrics["coverage_90"],
    }
    if best.metrics["outage_days"]:
        figures |= {TITLES[name]: best.metrics[name] for name in _WITH_OUTAGES}
    tiles = {"Chosen model": best.name}
    tiles |= {label: format_cell(value) for label, value in figures.items() if np.isfinite(value)}
    failures = [
        Finding("warning", "failure", f"{name} failed: {cause}")
        for name, cause in comparison.failures.items()
    ]
    failures += [
        Finding("warning", "left_out", f"{name} was left out: {reason}")
        for name, reason in left_out.items()
    ]
    caveats = [f for f in quality.findings if f.level != "info"]
    notices = list(
        dict.fromkeys(notice for entry in comparison.entries for notice in entry.notices)
    )
    outcome = verdict(comparison, decision)
    blocks: list[Block] = [
        Tiles(tiles),
        Text(choice(comparison)),
        Text(f"{result(comparison)} {_against_runner_up(comparison)}"),
        Findings(score_notes(comparison)),
        Findings([Finding("warning", "loss", outcome)]) if decision.warning else Text(outcome),
        Findings([*failures, *caveats, *notices]),
    ]
    return Section("The answer", blocks)


def _against_runner_up(comparison: Comparison) -> str:
    if len(comparison.entries) < 2 or comparison.best.backtest.table.empty:
        return ""
    best = comparison.best
    rival = next(entry for entry in comparison.entries if entry is not best)
    metric = kind_of(comparison.history.site).ranking_metric(comparison.history)
    table = best.backtest.table  # every model's has the same rows
    ours, theirs = (entry.backtest.table["forecast"].to_numpy() for entry in (best, rival))
    gain = gain_between(
        ours, theirs, table["observed"].to_numpy(), day_numbers(table["start"]), metric
    )
    return f"Against the next model, {gain_in_words(comparison, gain, rival.name)}."


def _leaderboard(comparison: Comparison) -> Section:
    site, split = comparison.history.site, comparison.split
    validation, test = (
        time.tz_convert(site.timezone) for time in (split.validation_start, split.test_start)
    )
    reference, baseline = skill_models(site).values()
    caption = (
        f"Ordered by the validation period, from {validation:%Y-%m-%d}. The other scores are of "
        f"the test period, from {test:%Y-%m-%d}: the same {len(comparison.best.backtest.table):,} "
        f"forecasts for each model. Error is forecast minus observed; NRMSE, NMAE and NMBE are in "
        f"percent of {scale_in_words(comparison)}. Skill is the share of a simple model's error "
        f"that is removed: the reference is {reference}, and the baseline is {baseline}. The "
        "chosen model is highlighted."
    )
    parameters = pd.DataFrame(
        {"Model": entry.name, "Parameters": ", ".join(f"{k}={v}" for k, v in entry.params.items())}
        for entry in comparison.entries
        if entry.params != {"model": entry.name}
    )
    leaderboard = comparison.leaderboard
    chosen = int(leaderboard["chosen"].argmax())
    blocks = [
        Table(short_leaderboard(leaderboard, comparison.metric), caption, highlight=chosen),
        Table(leaderboard, "Every score, with forecast time and size", chosen, folded=True),
    ]
    if len(parameters):
        blocks.append(Table(parameters, "Parameters", folded=True))
    return Section("Leaderboard", blocks)
