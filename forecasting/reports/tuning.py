"""Tuning curves: training and validation error against each parameter."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..html.figures import BLUE, GREY, INK, drawing
from ..html.page import Image, Section, Text
from ..training.comparison import Entry

_LABELLED_VALUES = 7


def tuning_section(entries: Sequence[Entry]) -> Section | None:
    """None if no model was tuned on a grid."""
    images = [_curves_image(entry, curves) for entry in entries if (curves := _curves(entry))]
    note = Text(
        "Error on the training period, after any lasting shift (grey), and on validation (blue), "
        "in the score that ranks the models. Where parameters were searched together, each point "
        "is the best trial with that value. The dotted line marks the value chosen."
    )
    return Section("Tuning", [note, *images]) if images else None


def _curves(entry: Entry) -> dict[str, pd.DataFrame]:
    """For each parameter that varied, the errors at each of its values."""
    trials = [t for t in entry.trials if np.isfinite(t.metrics.get("validation_error", np.nan))]
    if len(trials) < len(entry.trials):  # a search of the model's own, which it reports itself
        return {}
    curves = {}
    for name in dict.fromkeys(name for trial in trials for name in trial.params):
        own = [trial for trial in trials if trial.swept == name] or trials
        best = {}
        for trial in sorted(own, key=lambda trial: -trial.metrics["validation_error"]):
            best[_label(trial.params.get(name))] = trial.metrics
        order = dict.fromkeys(_label(trial.params.get(name)) for trial in own)
        if len(best) > 1:
            curves[name] = pd.DataFrame.from_dict(best, orient="index").loc[list(order)]
    return curves


def _label(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, int | float) else str(value)


def _curves_image(entry: Entry, curves: dict[str, pd.DataFrame]) -> Image:
    with drawing(1, max(len(curves), 3), height=2.1, sharey=True) as chart:
        for axes, (name, curve) in zip(chart.axes, curves.items(), strict=False):
            positions, labels = np.arange(len(curve)), list(curve.index)
            axes.plot(positions, curve["train_error"], color=GREY, marker=".")
            axes.plot(positions, curve["validation_error"], color=BLUE, marker=".")
            if (chosen := _label(entry.params.get(name))) in labels:
                axes.axvline(labels.index(chosen), color=INK, linestyle=":", linewidth=1)
            every = -(-len(curve) // _LABELLED_VALUES)
            axes.set_xticks(positions[::every], labels[::every], fontsize="small")
            axes.set_xlabel(name)
        for axes in chart.axes[len(curves) :]:
            axes.set_visible(False)
        chart.axes[0].set_ylabel(entry.name)
        return chart.image(f"{entry.name}: {len({str(t.params) for t in entry.trials})} trials.")
