"""One look for every figure, and the step from a figure to an embedded image."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from .page import Image

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, INK = (
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#8a96a3", "#1c2733",
)  # fmt: skip
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, INK)

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # left automatic, every pass of the layout measures the axes again
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "grid.color": "#e6ebf0",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "date.converter": "concise",
    "text.parse_math": False,  # a user's "$" stays a dollar sign
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "fahsai",
}
_STYLE_LOCK = RLock()  # Matplotlib's settings are global


class Drawing:
    """A figure being drawn. `axes` is flat, in reading order."""

    def __init__(self, rows: int, columns: int, height: float, **shared: Any) -> None:
        self.figure = Figure(figsize=(9.5, height), layout="constrained")
        self.axes: list[Any] = list(
            self.figure.subplots(rows, columns, squeeze=False, **shared).flat
        )

    def image(self, caption: str) -> Image:
        """The figure as SVG. Draw dense layers with `rasterized=True` to keep it small."""
        buffer = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            # With a layout engine in place, saving draws the whole figure twice.
            if engine := self.figure.get_layout_engine():
                engine.execute(self.figure)
                self.figure.set_layout_engine(None)
            self.figure.savefig(buffer, format="svg", dpi=130, metadata={"Date": None})
        encoded = base64.b64encode(buffer.getvalue()).decode()
        return Image(f"data:image/svg+xml;base64,{encoded}", caption)


@contextmanager
def drawing(
    rows: int = 1, columns: int = 1, height: float = 3.2, **shared: Any
) -> Iterator[Drawing]:
    """Draw in the house style; call `image` before leaving. `shared` goes to `subplots`."""
    with _STYLE_LOCK, mpl.rc_context(_STYLE):
        yield Drawing(rows, columns, height, **shared)
