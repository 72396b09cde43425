"""What the searches found: error against each parameter, and whether a grid was wide enough."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..html.figures import BLUE, GREY, INK, drawing
from ..html.page import Block, Findings, Image, Section, Table, Text
from ..models.search import Trial, best_trial
from ..training.comparison import Comparison, Entry
from ..training.evaluation import edge_findings
from .summary import TITLES

_LABELLED_VALUES = 7
_MOST_LABELLED_CELLS = 64


def tuning_section(comparison: Comparison) -> Section | None:
    """None if no model was tuned on a grid."""
    blocks: list[Block] = []
    for entry in comparison.entries:
        trials = [trial for trial in entry.trials if np.isfinite(trial.score)]
        # A search that screens its candidates has a section of its own.
        if trials and all(trial.validated for trial in entry.trials):
            images = [
                _curves_image(entry, trials),
                _surface_image(entry.name, trials, comparison.metric),
            ]
            blocks += [*filter(None, images), Findings(edge_findings(entry.name, trials))]
    if not blocks:
        return None
    note = Text(
        f"{TITLES[comparison.metric]} over all steps: on the training period, after any lasting "
        "shift (grey), and on validation, as the mean of the folds (blue). Where parameters were "
        "searched together, each point is the best trial with that value. The dotted line marks "
        "the value chosen."
    )
    return Section("Tuning", [note, *blocks, Table(comparison.trials, "Every trial", folded=True)])


def _label(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, int | float) else str(value)[:30]


def _labels(trials: Sequence[Trial], name: str) -> list[str]:
    """A parameter's values: numbers in ascending order, and others as they were given."""
    values: list[Any] = [trial.params.get(name) for trial in trials]
    numbers = all(isinstance(value, Real) for value in values)
    return list(dict.fromkeys(map(_label, sorted(values) if numbers else values)))


def _curves(trials: Sequence[Trial]) -> dict[str, pd.DataFrame]:
    """For each parameter that varied, the errors at each of its values."""
    curves = {}
    for name in dict.fromkeys(name for trial in trials for name in trial.params):
        own = [trial for trial in trials if trial.swept == name] or trials
        best = {
            _label(trial.params.get(name)): {"train": trial.train_score, "validation": trial.score}
            for trial in sorted(own, key=lambda trial: -trial.score)
        }
        if len(best) > 1:
            curves[name] = pd.DataFrame.from_dict(best, orient="index").loc[_labels(own, name)]
    return curves


def _curves_image(entry: Entry, trials: Sequence[Trial]) -> Image | None:
    if not (curves := _curves(trials)) or not (best := best_trial(trials)):
        return None
    with drawing(1, max(len(curves), 3), height=2.1, sharey=True) as chart:
        for axes, (name, curve) in zip(chart.axes, curves.items(), strict=False):
            positions, labels = np.arange(len(curve)), list(curve.index)
            axes.plot(positions, curve["train"], color=GREY, marker=".")
            axes.plot(positions, curve["validation"], color=BLUE, marker=".")
            if (chosen := _label(best.params.get(name))) in labels:
                axes.axvline(labels.index(chosen), color=INK, linestyle=":", linewidth=1)
            every = -(-len(curve) // _LABELLED_VALUES)
            axes.set_xticks(positions[::every], labels[::every], fontsize="small")
            axes.set_xlabel(name)
        for axes in chart.axes[len(curves) :]:
            axes.set_visible(False)
        chart.axes[0].set_ylabel(entry.name)
        return chart.image(f"{entry.name}: {len(entry.validated_trials)} trials.")


def c_gamma_surface(trials: Sequence[Trial]) -> pd.DataFrame:
    """The best score at each gamma (rows) and C (columns). Empty unless both vary together."""
    if any(trial.swept or not {"C", "gamma"} <= set(trial.params) for trial in trials):
        return pd.DataFrame()
    cells = pd.DataFrame(
        {"C": _label(t.params["C"]), "gamma": _label(t.params["gamma"]), "score": t.score}
        for t in trials
    )
    surface = cells.pivot_table("score", "gamma", "C", aggfunc="min")
    surface = surface.loc[_labels(trials, "gamma"), _labels(trials, "C")]
    return surface if min(surface.shape) > 1 else pd.DataFrame()


def _surface_image(model: str, trials: Sequence[Trial], metric: str) -> Image | None:
    if (surface := c_gamma_surface(trials)).empty:
        return None
    scores = surface.to_numpy()
    with drawing(height=1.6 + 0.45 * min(len(surface), 8)) as chart:
        axes = chart.axes[0]
        mesh = axes.pcolormesh(scores, cmap="Blues_r", edgecolors="white", linewidth=1)
        axes.set_xticks(np.arange(surface.shape[1]) + 0.5, surface.columns)
        axes.set_yticks(np.arange(len(surface)) + 0.5, surface.index)
        axes.set(xlabel="C", ylabel="gamma")
        axes.grid(False)
        for (row, column), score in np.ndenumerate(scores):
            best = score == np.nanmin(scores)
            if best or (np.isfinite(score) and scores.size <= _MOST_LABELLED_CELLS):
                text, dark = f"{score:.4g}{' (best)' * int(best)}", mesh.norm(score) < 0.4
                color = "white" if dark else INK
                axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=color)
        chart.figure.colorbar(mesh, label=f"validation {TITLES[metric]}")
        return chart.image(f"{model}: the best trial at each C and gamma. Darker is better.")
