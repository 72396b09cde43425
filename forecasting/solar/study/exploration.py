"""The feature stage's report: the clear-sky fits and the feature selection."""

import numpy as np
import pandas as pd

from ...data.history import History
from ...html.figures import GREY, drawing
from ...html.page import Image, Section, Table, Text
from ...models.kinds import Exploration
from ..physics.clear_sky import FORMULAS, ClearSky
from .clear_sky_fit import ClearSkyRanking, light_variable, rank_clear_skies
from .selection import selection_table

_MAX_POINTS = 4000


def explore(history: History) -> Exploration:
    """Sections for the report, and the tables `clear_sky` and `feature_selection`."""
    variable = light_variable(history.site)
    ranking, selection = rank_clear_skies(history), selection_table(history)
    tables = {"clear_sky": _fits_table(ranking), "feature_selection": selection}
    return Exploration(
        [_clear_sky_section(ranking, variable), _selection_section(selection, variable)],
        {name: table for name, table in tables.items() if len(table)},
    )


def _fits_table(ranking: ClearSkyRanking) -> pd.DataFrame:
    rows = [
        (FORMULAS[fit.sky.formula].title, _parameters(fit.sky), fit.fit_rmse, fit.rmse, fit.mbe)
        for fit in ranking.fits
    ]
    return pd.DataFrame(rows, columns=["model", "parameters", "fit_rmse", "rmse", "mbe"])


def _parameters(sky: ClearSky) -> str:
    formula = FORMULAS[sky.formula]
    parts = [f"{formula.gain or 'factor'} = {sky.gain:.4g}"] if sky.gain != 1 else []
    if formula.shape:
        parts.append(f"{formula.shape} = {sky.shape:.3g}")
    return ", ".join(parts) or "none"


def _clear_sky_section(ranking: ClearSkyRanking, variable: str) -> Section:
    clear = ranking.clear
    if not ranking.fits:
        text = (
            f"Too few days of {variable} are complete to fit a clear-sky model, so Haurwitz's "
            "model is used."
        )
        return Section("Clear sky", [Text(text)])
    found = f"{len(clear.days)} of {clear.examined} complete days of {variable} were clear."
    if not clear.cloudless:
        found = f"Too few days were clear, so the {len(clear.days)} brightest are used instead."
    text = (
        f"{FORMULAS[ranking.best.formula].title} fits best, and the study's models use it. {found} "
        "Each model was fitted on every second one of these days, and is ranked on the rest."
    )
    unit = "W/m²" if variable == "irradiance" else "‰ of capacity"
    titles = ["Model", "Fitted", "RMSE on fitted days", "RMSE on other days", "MBE on other days"]
    table = Table(
        _fits_table(ranking).set_axis(titles, axis=1),
        f"Errors in {unit}",
        highlight=0,
        decimals=dict.fromkeys(titles[2:], 1),
    )
    return Section("Clear sky", [Text(text), table, _fits_figure(ranking, f"{variable} [{unit}]")])


def _fits_figure(ranking: ClearSkyRanking, label: str) -> Image:
    days = ranking.clear.days
    sample = np.random.default_rng(0).permutation(days.values.size)[:_MAX_POINTS]
    zenith = np.linspace(days.zenith.min(), 90, 60)
    with drawing(height=3.8) as figure:
        axes = figure.axes[0]
        elevations, values = 90 - days.zenith.ravel()[sample], days.values.ravel()[sample]
        axes.plot(elevations, values, ".", color=GREY, markersize=2, alpha=0.4, rasterized=True)
        for rank, fit in enumerate(ranking.fits):
            title, width = FORMULAS[fit.sky.formula].title, 1.0 if rank else 2.5
            axes.plot(90 - zenith, fit.sky.irradiance(zenith), label=title, linewidth=width)
        axes.set(xlabel="sun's elevation [degrees]", ylabel=label)
        axes.legend(loc="upper left")
        return figure.image("The models, best first, over the smoothed readings of clear days.")


def _selection_section(selection: pd.DataFrame, variable: str) -> Section:
    if selection.empty:
        text = "Too few daylight intervals have all their inputs measured to test them."
        return Section("Feature selection", [Text(text)])
    text = (
        f"Stepwise regression keeps {selection['selected'].sum()} of {len(selection)} candidates "
        f"for the next interval's {variable}. Partial correlation is what a candidate adds to all "
        "the others. The p-values assume independent intervals, so they are too small. "
        "The table is for information only. It does not change the models' inputs."
    )
    shown = selection.copy()
    for column in ("pearson_p", "partial_p", "stepwise_p"):
        shown[column] = [f"{p:.3f}" if p >= 0.001 else "< 0.001" for p in shown[column]]
    titles = ["Candidate", "Pearson", "Pearson p", "Partial", "Partial p", "Stepwise p", "Kept"]
    table = Table(shown.set_axis(titles, axis=1), decimals={"Pearson": 3, "Partial": 3})
    return Section("Feature selection", [Text(text), table])
