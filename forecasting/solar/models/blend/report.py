"""What `blend` learned: which inputs matter, and how its members are weighted."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ....data.history import History
from ....html.figures import drawing
from ....html.page import Block, Section, Table, Text
from .features import Input
from .pairs import scorable_pairs

if TYPE_CHECKING:
    from .forecaster import Blend

_PAIRS = 8000
_ALL_STEPS = "All steps [%]"


def describe_blend(blend: "Blend", history: History) -> Section:
    blocks: list[Block] = [
        Text(
            "blend forecasts the share of what this plant gave under a clear sky in the last "
            "weeks. Its members are weighted, step by step, by their errors on parts of the "
            "training period that they had not seen. The shorter the history, the more weight "
            "goes to the pretrained member, which learned at other places."
        )
    ]
    losses = input_losses(blend, history)
    with drawing(1, 1 if losses.empty else 2) as figure:
        _draw_weights(figure.axes[0], blend)
        if not losses.empty:
            figure.axes[1].barh(losses["Input"][::-1], losses[_ALL_STEPS][::-1])
            figure.axes[1].set(title="Which inputs matter", xlabel="Rise in RMSE without it [%]")
        blocks.append(figure.image("The members and inputs of blend."))
    if not losses.empty:
        caption = (
            "Rise in RMSE after the training period when an input is missing altogether. "
            "Inputs that can stand in for each other each show little."
        )
        blocks.append(Table(losses, caption, decimals=dict.fromkeys(losses.columns, 1)))
    return Section("Inside blend", blocks)


def input_losses(blend: "Blend", history: History) -> pd.DataFrame:
    """Per input, how much RMSE rises [%] after the fit when it is missing; the largest first."""
    pairs = scorable_pairs(history, history.row_at(blend.fitted_until), _PAIRS, blend.seed)
    if not len(pairs):
        return pd.DataFrame()
    observed, steps = history.truth()[pairs.rows], pairs.steps
    parts = {
        _ALL_STEPS: steps > 0,
        "Step 1 [%]": steps == 1,
        "Last steps [%]": steps >= blend.design.starts[-1],
    }

    def squared_errors(known: History) -> pd.Series:
        squares = (blend.answer(known, pairs) - observed) ** 2
        return pd.Series({name: squares[part].sum() for name, part in parts.items()})

    complete = squared_errors(history).replace(0, np.nan)
    rises = {
        source.label: 100 * (np.sqrt(squared_errors(_without(history, source)) / complete) - 1)
        for source in blend.design.sources
    }
    return pd.DataFrame(rises).T.sort_values(_ALL_STEPS, ascending=False).reset_index(names="Input")


def _without(history: History, source: Input) -> History:
    if source.ahead:
        kept = {name: runs for name, runs in history.ahead.items() if name != source.variable}
        return replace(history, ahead=kept)
    own = [name for name in history.measured if name.partition(":")[0] == source.variable]
    return replace(history, measured=history.measured.drop(columns=own))


def _draw_weights(axes: Any, blend: "Blend") -> None:
    for name, weights in zip(blend.member_names, blend.weights.T, strict=True):
        axes.plot(blend.design.starts, 100 * weights, marker=".", label=name)
    axes.set(title="Weights of the members", xlabel="Step", ylabel="Weight [%]", ylim=(-2, 102))
    axes.locator_params(axis="x", integer=True)
    axes.legend()
