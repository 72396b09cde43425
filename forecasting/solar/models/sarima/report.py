"""The report's sections on how the model was identified, and how it has moved since."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ....base.arrays import Floats
from ....data.history import History
from ....estimators.sarima import Order
from ....estimators.sarima.identification import (
    SLOW_LAGS,
    SLOW_SEASONS,
    Correlogram,
    differenced_correlogram,
    power_spectrum,
    suggest_differences,
)
from ....html.figures import BLUE, GREY, ORANGE, drawing
from ....html.page import Block, Image, Section, Table, Text
from ....models.search import Trial
from .daytime import Window, daytime_series
from .params import ORDERS
from .search import CRITERIA

if TYPE_CHECKING:
    from .forecaster import Sarima

_LONGEST_CYCLE_DAYS = 7  # longer ones are the weather and the year, not a season of this model
_POINTS = 1500  # per line of a figure


def describe_model(model: "Sarima", history: History) -> list[Section]:
    """Identification and residual checks on the rows fitted, then the updates on those after."""
    fitted = history.until(model.learned_until)
    return [
        Section(
            "sarima: identification",
            [*_periodogram(fitted, model.window), *_differences(model, fitted)],
        ),
        Section("sarima: residual checks", _residuals(model, fitted)),
        Section("sarima: coefficients over time", _coefficients(model, history)),
    ]


def _periodogram(history: History, window: Window) -> list[Block]:
    period, target = window.period, history.site.target
    series = daytime_series(history, history.truth(), window, scaled=False)
    frequencies, power = power_spectrum(series.values)
    cycles_per_day = frequencies * period
    daily = np.where(cycles_per_day >= 1 / _LONGEST_CYCLE_DAYS, power, 0.0)
    text = f"A day holds T = {period} modelled intervals. "
    if not daily.any():
        return [Text(f"{text}The {target} does not vary, so it has no periodogram.")]
    peak = 1 / frequencies[daily.argmax()]
    verdict = "which confirms T" if abs(peak / period - 1) < 0.1 else "which is not the day"
    with drawing(height=2.6) as chart:
        (axes,) = chart.axes
        shown = cycles_per_day <= 6.5
        decibels = 10 * np.log10(np.maximum(power[shown] / daily.max(), 1e-7))
        axes.plot(cycles_per_day[shown], decibels, linewidth=0.6, rasterized=True)
        axes.set(xlabel=f"cycles per {period} intervals", ylabel="power below the peak [dB]")
        image = chart.image(f"Periodogram of the {target} in the modelled intervals.")
    return [Text(f"{text}The periodogram peaks at {peak:.1f} intervals, {verdict}."), image]


def _differences(model: "Sarima", history: History) -> list[Block]:
    series, period = model.params.training_series(history)
    suggested, used = suggest_differences(series.values, series.weights, period), model.params
    stages = {
        f"d = {d}, D = {seasonal}": differenced_correlogram(
            series.values, series.weights, Order(diff=d, seasonal_diff=seasonal, period=period)
        )
        for d, seasonal in sorted(
            {(0, 0), (0, 1), (1, 1), *((o.diff, o.seasonal_diff) for o in (suggested, used))},
            key=lambda pair: pair[::-1],
        )
    }
    with drawing(len(stages), 2, 1.7 * len(stages) + 0.4, sharex=True) as chart:
        for row, (label, stage) in enumerate(stages.items()):
            _bars(chart.axes[2 * row], f"ACF, {label}", stage.acf, stage.bound)
            _bars(chart.axes[2 * row + 1], f"PACF, {label}", stage.pacf, stage.bound)
        for axes in chart.axes[-2:]:
            axes.set(xlabel="lag [intervals]", xticks=period * np.arange(SLOW_SEASONS + 1))
        image = chart.image("Correlations after each difference. White noise stays in the band.")
    scaling = " after division by the sun's height" if used.sun_scaled else ""
    text = (
        f"The correlations are those of the {history.site.target}{scaling}. A seasonal difference "
        f"is suggested where the ACF stays above the band for {SLOW_SEASONS} days, and then an "
        f"ordinary one where it does for {SLOW_LAGS} lags. That gives d = {suggested.diff} and "
        f"D = {suggested.seasonal_diff}. The model has d = {used.diff} and "
        f"D = {used.seasonal_diff}. A search tries the suggestion beside the default."
    )
    return [Text(text), image]


def _bars(axes: Any, title: str, correlations: Floats, bound: float) -> None:
    axes.axhspan(-bound, bound, color=GREY, alpha=0.3, linewidth=0)
    axes.vlines(np.arange(1, len(correlations)), 0, correlations[1:], color=BLUE, linewidth=1)
    axes.set_title(title)


def _residuals(model: "Sarima", history: History) -> list[Block]:
    fit = model.params.fit(history)
    order, errors = fit.order, fit.residuals[np.isfinite(fit.residuals)]
    spans = sorted({order.size + SLOW_LAGS, order.period, 2 * order.period})
    correlogram = Correlogram.of(fit.residuals, spans[-1])
    tests = pd.DataFrame(
        [(lags, *correlogram.ljung_box(lags, order.size)) for lags in spans],
        columns=["lags", "Ljung-Box Q", "p-value"],
    ).dropna()
    with drawing(1, 2, 2.6) as chart:
        _bars(chart.axes[0], "ACF of the residuals", correlogram.acf, correlogram.bound)
        chart.axes[0].set_xlabel("lag [intervals]")
        scores = np.linspace(-5, 5, 51)
        shares = np.histogram(errors / np.sqrt(fit.variance), scores)[0] / len(errors)
        chart.axes[1].stairs(shares / np.diff(scores), scores, fill=True, label="residuals")
        normal = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
        chart.axes[1].plot(scores, normal, color=ORANGE, label="normal law")
        chart.axes[1].set(title="Density", xlabel="standard deviations")
        chart.axes[1].legend()
        image = chart.image("One-step errors of the fit, on the data it was fitted to.")
    text = (
        f"SARIMA{order} leaves {fit.count:,} residuals with a root mean square of "
        f"{np.sqrt(fit.variance):.3g} {history.site.unit}. Their largest autocorrelation is "
        f"{np.abs(correlogram.acf[1:]).max():.3f}. A p-value below 0.05 says that some correlation "
        "is left. The test assumes an even variance, which clouds do not give, so it rejects too "
        "readily: judge by the size of the correlations too."
    )
    return [Text(text), image, Table(tests, "Is any correlation left?", decimals={"p-value": 3})]


def _coefficients(model: "Sarima", history: History) -> list[Block]:
    order, params = model.estimator.order, model.params
    if not order.size:
        return [Text(f"SARIMA{order} has no coefficients.")]
    track, rows = model.track(history)
    table = pd.DataFrame({"coefficient": order.names, "fitted": track.coefficients[0]})
    decimals = {"fitted": 3, "at the end": 3}
    if not (params.recursive and len(rows)):
        reason = "No reading follows the fit yet." if params.recursive else "They are held fixed."
        return [Text(reason), Table(table, decimals=decimals)]
    table["at the end"] = track.coefficients[-1]
    text = (
        "After the fit, each reading moves the coefficients by the recursive prediction-error "
        f"method. A reading keeps {params.forgetting:.1%} of its weight from one day to the next."
    )
    times = history.edges[np.maximum(rows + 1, 0)].tz_convert(history.site.timezone)
    image = _paths(order, times.tz_localize(None), track.coefficients[1:])
    return [Text(text), image, Table(table, decimals=decimals)]


def _paths(order: Order, times: pd.DatetimeIndex, path: Floats) -> Image:
    factors = [factor for factor in order.factors if factor.size]
    shown = slice(None, None, len(times) // _POINTS + 1)
    with drawing(len(factors), 1, 1.2 * len(factors) + 0.6, sharex=True) as chart:
        for axes, factor in zip(chart.axes, factors, strict=True):
            for name, line in zip(order.names[factor.span], path.T[factor.span], strict=True):
                axes.plot(times[shown], line[shown], label=name, linewidth=1)
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), ncols=factor.size // 5 + 1)
        return chart.image("The coefficients after each reading since the fit, in local time.")


def describe_search(trials: list[Trial]) -> list[Section]:
    """The shortlists by AIC and by BIC with their validation errors, and every order screened."""
    if not trials or "aic" not in trials[0].metrics:  # a user's own grid is not screened
        return []
    label = "({},{},{})({},{},{})".format
    table = pd.DataFrame(
        [{"order": label(*(t.params[name] for name in ORDERS)), **t.metrics} for t in trials]
    )
    for criterion in CRITERIA:
        table[f"{criterion.upper()} rank"] = table[criterion].rank(method="first").astype(int)
    titles = {
        "aic": "AIC",
        "bic": "BIC",
        "validation_mae_mean": "validation MAE",
        "validation_rmse_mean": "validation RMSE",
    }
    table = table.sort_values("validation_rmse_mean", kind="stable").rename(columns=titles)
    validated = table[table["validation RMSE"].notna()]
    criteria = ["order", "AIC", "AIC rank", "BIC", "BIC rank"]
    errors = ["validation MAE", "validation RMSE"]
    text = (
        f"{len(table)} orders were fitted on the training period. The default and the best by AIC "
        f"and by BIC were then scored on the validation period, where {table['order'].iloc[0]} had "
        "the lowest RMSE over all steps."
    )
    if "out_of_time" in table:
        text += " The time budget ran out before the search was complete."
    decimals = {"AIC": 1, "BIC": 1} | dict.fromkeys(errors, 4)
    everything = table.sort_values("AIC rank")[criteria]
    blocks: list[Block] = [
        Text(text),
        Table(validated[criteria + errors], "The AIC and BIC shortlists", 0, decimals=decimals),
        Table(everything, "Every order screened", folded=True, decimals=decimals),
    ]
    return [Section("sarima: order search", blocks)]
