"""One model's error distributions, prediction intervals, their quality and the reserve."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
import pandas as pd
from scipy.stats import ks_1samp

from ..base.arrays import Floats
from .cells import Cell, clock, make_cells
from .crossvalidation import Tally, bound_levels, cross_validate
from .families import Fit
from .kernels import KernelDensity
from .quantiles import METHODS, ErrorModels

RELIABILITY_COVERAGES = np.arange(1, 10) / 10


@dataclass(frozen=True)
class FittedCell:
    cell: Cell
    models: ErrorModels
    bounds: Floats  # of the error, shaped (METHODS, 2)
    tally: Tally  # its first coverage is the one asked for; RELIABILITY_COVERAGES follow

    @property
    def labels(self) -> dict[str, object]:
        return {"time_of_day": clock(self.cell.minute), "steps": self.cell.steps_label}

    @property
    def basis(self) -> str:
        why_no_fits = self.models.why_no_fits
        return (
            f"{self.cell.basis}; bootstrap only: {why_no_fits}" if why_no_fits else self.cell.basis
        )


@dataclass(frozen=True)
class IntervalStudy:
    """Fitted cells in order of the time of day. A time's cell for all steps comes first."""

    coverage: float
    cells: list[FittedCell]
    observed_range: float  # [% of scale]

    @classmethod
    def of(cls, pairs: pd.DataFrame, scale: float, coverage: float) -> "IntervalStudy":
        """Fit and cross-validate prediction intervals.

        Args:
            pairs: `Matched.pairs`, for which `cells.why_no_cells` gives None.
            scale: What errors are a percentage of [the site's unit].
            coverage: Of the intervals, as a share.
        """
        errors, days = pairs["error"].to_numpy(), pairs["day"].to_numpy()
        coverages = np.r_[coverage, RELIABILITY_COVERAGES]
        fitted = []
        for cell in make_cells(pairs, coverage):
            models = ErrorModels.of(errors[cell.sample])
            bounds = models.quantiles(bound_levels(coverages[:1]))
            tally = cross_validate(cell, errors, days, coverages)
            fitted.append(FittedCell(cell, models, bounds, tally))
        return cls(coverage, fitted, 100 * np.ptp(pairs["observed"].to_numpy()) / scale or 100.0)

    @cached_property
    def pooled(self) -> list[FittedCell]:
        """One cell per time of day, over all leads."""
        return [fitted for fitted in self.cells if fitted.cell.steps is None]

    @cached_property
    def finest(self) -> dict[int, list[FittedCell]]:
        """By minute of the day, the cells to use for a forecast whose step is known."""
        slots = {m: list(cells) for m, cells in groupby(self.cells, lambda c: c.cell.minute)}
        return {minute: cells[1:] or cells for minute, cells in slots.items()}

    @cached_property
    def tally(self) -> Tally:
        return Tally.total(fitted.tally for cells in self.finest.values() for fitted in cells)

    @cached_property
    def chosen(self) -> int:
        """The position in METHODS of the one with the best cross-validated interval score."""
        return int(self.tally.score.argmin())

    @cached_property
    def distributions(self) -> pd.DataFrame:
        """Each cell's six families and four kernel estimates. Each group has its own ranking."""
        return pd.DataFrame(
            fitted.labels | row
            for fitted in self.cells
            for row in (
                *_ranked(fitted.models.fits, fitted.models.ordered),
                *_ranked(fitted.models.kernels, fitted.models.ordered),
            )
        )

    def intervals(self) -> pd.DataFrame:
        """Each method's bounds of the error, in each cell."""
        return pd.DataFrame(
            fitted.labels
            | {"method": method, "chosen": index == self.chosen, "n": len(fitted.cell.sample)}
            | {"coverage": 100 * self.coverage, "lower": lower, "upper": upper}
            | {"picp": fitted.tally.covered[index, 0], "basis": fitted.basis}
            for fitted in self.cells
            for index, (method, (lower, upper)) in enumerate(
                zip(METHODS, fitted.bounds, strict=True)
            )
        )

    def quality(self) -> pd.DataFrame:
        """Each method's cross-validated scores, overall and by time of day."""
        groups = [("all", "all", self.tally)] + [
            ("time_of_day", clock(minute), Tally.total(fitted.tally for fitted in cells))
            for minute, cells in self.finest.items()
        ]
        return pd.DataFrame(
            {"by": by, "group": group, "method": method, "chosen": index == self.chosen}
            | self._scores(tally, index)
            for by, group, tally in groups
            for index, method in enumerate(METHODS)
        )

    def reliability(self) -> pd.DataFrame:
        """Cross-validated coverage and mean width at each nominal coverage."""
        tally = self.tally
        return pd.DataFrame(
            {
                "method": np.repeat(METHODS, len(RELIABILITY_COVERAGES)),
                "coverage": np.tile(np.round(100 * RELIABILITY_COVERAGES), len(METHODS)),
                "picp": tally.covered[:, 1:].ravel(),
                "sharpness": tally.width[:, 1:].ravel() / tally.size,
            }
        )

    def reserve(self, scale: float, generates: bool) -> pd.DataFrame:
        """The upward and downward reserve to hold in each cell.

        Upward reserve covers a shortage: a plant that gives less than its forecast (a positive
        error), or a load that takes more (a negative error). Neither reserve is below zero.

        Args:
            scale: What errors are a percentage of [the site's unit].
            generates: True for a plant, False for a load.

        Returns:
            The table of reserve.csv. Reserves are in the site's unit, and in percent of `scale`.
        """
        up = 1 if generates else -1
        return pd.DataFrame(
            fitted.labels
            | {"n": fitted.tally.size, "coverage": 100 * self.coverage}
            | self._reserve_against(fitted, up, "up", scale)
            | self._reserve_against(fitted, -up, "down", scale)
            | {"basis": fitted.basis}
            for fitted in self.cells
        )

    def _reserve_against(
        self, fitted: FittedCell, sign: int, name: str, scale: float
    ) -> dict[str, float]:
        """The reserve against the errors of one sign, and how often it was not enough [%]."""
        percent = sign * fitted.bounds[self.chosen, int(sign > 0)]
        missed = fitted.tally.above if sign > 0 else fitted.tally.below
        exceeded = missed[self.chosen, 0] / fitted.tally.size
        if percent <= 0:  # the whole interval lies on the other side
            percent, exceeded = 0.0, np.mean(sign * fitted.models.ordered > 0)
        return {
            f"reserve_{name}": percent * scale / 100,
            f"reserve_{name}_percent": percent,
            f"exceeded_{name}": 100 * exceeded,
        }

    def _scores(self, tally: Tally, method: int) -> dict[str, object]:
        width, covered = tally.width[method, 0] / tally.size, tally.covered[method]
        return {
            "n": tally.size,
            "coverage": 100 * self.coverage,
            "picp": covered[0],
            "pinaw": 100 * width / self.observed_range,
            "sharpness": width,
            "interval_score": tally.score[method] / tally.size,
            "reliability_deviation": np.abs(covered[1:] - 100 * RELIABILITY_COVERAGES).mean(),
        }


def _ranked(group: Sequence[Fit | KernelDensity], ordered: Floats) -> Iterator[dict[str, object]]:
    for rank, distribution in enumerate(sorted(group, key=lambda each: each.bic), 1):
        test = ks_1samp(ordered, distribution.cdf, method="exact")
        parameters = {k: float(f"{v:.6g}") for k, v in distribution.parameters.items()}
        yield {
            "n": len(ordered),
            "type": "parametric" if isinstance(distribution, Fit) else "kernel",
            "family": distribution.name,
            "rank": rank,
            "log_likelihood": distribution.log_likelihood,
            "bic": distribution.bic,
            "ks_statistic": test.statistic,
            "ks_p_optimistic": test.pvalue,
            "parameters": json.dumps(parameters),
        }
