"""Which features each model relies on."""

from collections.abc import Sequence

import pandas as pd

from ..html.figures import BLUE, Drawing, drawing
from ..html.page import Section, Text
from ..training.comparison import Entry

_SHOWN_FEATURES = 12
_MODELS_IN_A_ROW = 3


def draw_importance(chart: Drawing, position: int, model: str, importance: pd.Series) -> None:
    """Bars for a model's most important features, in one panel of a chart."""
    shown, axes = importance.head(_SHOWN_FEATURES)[::-1], chart.axes[position]
    axes.barh(shown.index, shown, color=BLUE)
    axes.set(title=model, xlabel="rise in RMSE [%]")
    axes.tick_params(axis="y", labelsize="small")


def importance_section(entries: Sequence[Entry]) -> Section | None:
    """None if no model reads the feature table, or there is no validation period."""
    entries = [entry for entry in entries if len(entry.importance)][: 2 * _MODELS_IN_A_ROW]
    if not entries:
        return None
    rows = -(-len(entries) // _MODELS_IN_A_ROW)
    columns = -(-len(entries) // rows)
    with drawing(rows, columns, height=2.9 * rows) as chart:
        for position, entry in enumerate(entries):
            draw_importance(chart, position, entry.name, entry.importance)
        for axes in chart.axes[len(entries) :]:
            axes.set_visible(False)
        image = chart.image(
            "The best models that read the feature table. MLflow has every model's."
        )
    text = (
        "How much the RMSE on the validation period rises when one feature is shuffled. Features "
        "that say the same, such as neighbouring lags, can each look less or more important than "
        "they are together."
    )
    return Section("Feature importance", [Text(text), image])
