"""Train the network that `pretrained` and `blend` ship: python -m benchmarks.solar.pretraining DATA

The only data is the irradiance of NOAA's seven SURFRAD stations in 2023. Each episode turns some
weeks of one station into a made-up site: a sensor or a plant, with gaps, losses and a weather
forecast of random skill. The run is seeded, and takes about four minutes on one core.
"""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from sklearn.neural_network import MLPRegressor
from threadpoolctl import threadpool_limits

from fahsai.forecasting.base.arrays import Floats
from fahsai.forecasting.data.history import History
from fahsai.forecasting.data.readings import Readings
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site, make_site
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.solar.models.blend import network
from fahsai.forecasting.solar.models.blend.features import examined
from fahsai.forecasting.solar.models.blend.network_inputs import network_inputs
from fahsai.forecasting.solar.models.blend.pairs import Pairs
from fahsai.forecasting.solar.physics.envelope import SolarDays
from fahsai.forecasting.solar.physics.plant import Light, Plant, clear_horizontal

STATIONS = ("bon", "dra", "fpk", "gwn", "psu", "sxf", "tbl")
YEAR = pd.Timestamp("2023-01-01", tz="UTC"), pd.Timestamp("2024-01-01", tz="UTC")
ROWS_PER_HOUR, ROWS_PER_DAY = 4, 96  # of the stations' files
EPISODES, EPISODE_DAYS, PAIRS_PER_EPISODE = 1050, 36, 1100
LONGEST_LEAD_HOURS = 72
NOISE_HOURS = (1.5, 6)  # over which the errors of a made-up weather forecast change
# Minutes between readings, and the site's resolution.
INTERVALS = ((15, 15), (15, 15), (15, 30), (15, 30), (30, 30), (15, 60), (60, 60))
PERCEPTRONS, LAYERS, EPOCHS, AVERAGED_EPOCHS, PENALTY = 5, (64, 32), 8, 5, 0.12

Random = np.random.Generator


@dataclass(frozen=True)
class Examples:
    table: pd.DataFrame  # the network's inputs
    wanted: Floats  # its output
    weights: Floats


def station_history(data: Path, name: str) -> History:
    site = load_site(data / "irradiance" / "surfrad" / f"{name}.yaml")
    return KIND.prepare(site, read_sources(site), *YEAR)


def made_up_power(station: History, rows: np.ndarray, random: Random) -> Floats:
    """A plant of 1 kW with random orientation, shade, losses and inverter limit."""
    air = 12 + 14 * np.sin(2 * np.pi * (rows / ROWS_PER_DAY - 110) / 365)
    light = Light.at(station, rows, station.truth()[rows], air)
    horizon = np.where(light.azimuth < 180, *random.exponential(5, 2))
    light = replace(light, direct=light.direct * np.clip((90 - light.zenith - horizon) / 4, 0, 1))
    efficiency = random.uniform(0.7, 1.0) if random.random() < 0.8 else random.uniform(0.25, 1.1)
    power = Plant(random.uniform(0, 50), random.normal(180, 35), efficiency).output(light)
    power = np.minimum(power, min(efficiency * random.uniform(0.75, 1.5), 1))
    start, fault = random.integers(len(rows)), random.random()
    if fault < 0.2:  # snow or an outage
        power[start : start + int(random.exponential(4) * ROWS_PER_DAY)] *= random.uniform(0, 0.7)
    elif fault < 0.28:  # a lost string
        power[start:] *= random.uniform(0.4, 0.8)
    return power * random.normal(1, 0.003, len(rows))


def made_up_forecast(station: History, rows: np.ndarray, random: Random) -> Floats:
    """The measured clear-sky index, smoothed over hours, damped, biased and with slow noise."""
    clear, measured = clear_horizontal(station)[rows], station.truth()[rows]
    width = random.uniform(1.5, 5) * ROWS_PER_HOUR
    made, due = (
        gaussian_filter1d(np.where(np.isnan(measured), 0, values), width)
        for values in (measured, clear)
    )
    index = (made + 0.7) / (due + 1)
    slow = [
        gaussian_filter1d(random.normal(size=len(rows)), h * ROWS_PER_HOUR) for h in NOISE_HOURS
    ]
    noise = sum(part / part.std() for part in slow) / np.sqrt(len(slow))
    skill = random.uniform(0.15, 1)
    index = 0.75 + skill * (index - 0.75) + random.uniform(0.08, 0.25) * noise
    index = np.clip(index + random.uniform(-0.05, 0.25), 0.08, 1)
    shifted = np.roll(clear, random.choice([-1, 0, 0, 1]))
    return index * shifted * random.uniform(0.85, 1.1)


def with_gaps(values: Floats, random: Random) -> Floats:
    values = values.copy()
    for start in random.integers(len(values), size=random.poisson(0.7)):
        values[start : start + int(random.exponential(1.5) * ROWS_PER_DAY)] = np.nan
    return values


def channel(times: pd.DatetimeIndex, values: Floats, minutes: int) -> pd.DataFrame:
    size = minutes * ROWS_PER_HOUR // 60
    start = times[::size].as_unit("ns")
    end = start + pd.Timedelta(minutes=minutes)
    means = values.reshape(-1, size).mean(axis=1)
    table = pd.DataFrame({"start": start, "end": end, "known": end, "value": means})
    return table.dropna().reset_index(drop=True)


def episode(station: History, random: Random) -> History:
    """A made-up site whose readings begin on a random day."""
    first_day = random.integers(-EPISODE_DAYS // 2, len(station) // ROWS_PER_DAY - 10)
    rows = (first_day * 24 + 6) * ROWS_PER_HOUR + np.arange(EPISODE_DAYS * ROWS_PER_DAY)  # at night
    rows = rows[(rows >= 0) & (rows < len(station))]
    logged, resolution = INTERVALS[random.integers(len(INTERVALS))]
    target = "power" if random.random() < 0.7 else "irradiance"
    values = made_up_power(station, rows, random) if target == "power" else station.truth()[rows]
    times, forecasts = station.edges[rows], {}
    if random.random() < 0.6:
        forecast = channel(times, with_gaps(made_up_forecast(station, rows, random), random), 15)
        forecasts["irradiance"] = forecast.assign(known=forecast["known"].where(forecast.index < 0))
    source = {"path": "none", "label": "start", "columns": {target: target}}
    source |= {"forecasts": dict.fromkeys(forecasts, "forecast")}
    keys = station.site.model_dump(include={"name", "kind", "timezone", "latitude", "longitude"})
    keys |= {"resolution": f"{resolution}min", "horizon": f"{LONGEST_LEAD_HOURS}h"}
    site = make_site(keys | {"capacity": "1 kW", "sources": [source]}, Path("site.yaml"))
    measured = {target: channel(times, with_gaps(values, random), logged)}
    return KIND.prepare(site, Readings(measured, forecasts))


def examples_of(history: History, random: Random) -> Examples:
    """Random pairs from the second day on, most of them with a short lead."""
    per_day = history.site.grid.per_day
    rows = random.choice(np.flatnonzero(history.scorable()), PAIRS_PER_EPISODE)
    longest = np.where(random.random(len(rows)) < 0.4, per_day / 5, history.horizon) + 1
    steps = np.exp(random.uniform(0, np.log(longest))).astype(int)
    steps[random.random(len(rows)) < 0.2] = 1
    pairs = Pairs(rows - steps + 1, rows)
    pairs = pairs[pairs.issues >= per_day]
    target = examined(history, history.site.target, ahead=False)
    inputs = network_inputs(history, target, pairs)
    index = np.clip(history.truth()[pairs.rows] / inputs.reference, 0, 3)
    sunlight = SolarDays.of(history).sunlight_at(pairs.rows)
    return Examples(
        pd.DataFrame(inputs.columns, dtype=np.float32),
        (index - inputs.persistence) / inputs.error_scale,
        inputs.reference / target.scale * np.sqrt(sunlight),
    )


def all_examples(data: Path, episodes: int = EPISODES) -> Examples:
    stations = [station_history(data, name) for name in STATIONS]
    parts = []
    for number in range(episodes):
        random = np.random.default_rng(number)
        parts.append(examples_of(episode(stations[number % len(stations)], random), random))
    return Examples(
        pd.concat([part.table for part in parts], ignore_index=True),
        np.concatenate([part.wanted for part in parts]),
        np.concatenate([part.weights for part in parts]),
    )


def trained(examples: Examples) -> network.Network:
    """Each perceptron's weights are the mean over its last epochs (Izmailov et al. 2018)."""
    table = examples.table
    scaling = np.array([table.quantile(0.0005), table.quantile(0.9995), table.mean(), table.std()])
    untrained = network.Network(list(table), scaling, [], [])
    standard = untrained.standardised({name: table[name].to_numpy() for name in table})
    standard = np.ascontiguousarray(standard, np.float32)
    wanted = examples.wanted.astype(np.float32)
    weights = (examples.weights / examples.weights.mean()).astype(np.float32)
    perceptrons = []
    for seed in range(PERCEPTRONS):
        random = np.random.RandomState(seed)
        perceptron = MLPRegressor(
            hidden_layer_sizes=LAYERS, alpha=PENALTY, batch_size=512, random_state=random
        )
        epochs = []
        for _ in range(EPOCHS):
            perceptron.partial_fit(standard, wanted, sample_weight=weights)
            epochs.append([array.copy() for array in perceptron.coefs_ + perceptron.intercepts_])
        perceptrons.append(
            [np.mean(a, axis=0) for a in zip(*epochs[-AVERAGED_EPOCHS:], strict=True)]
        )
    arrays = [np.array(alike) for alike in zip(*perceptrons, strict=True)]
    # Weights that have decayed to almost nothing would make every product with them slow.
    arrays = [np.where(np.abs(array) < 1e-7, 0, array) for array in arrays]
    return replace(untrained, weights=arrays[: len(LAYERS) + 1], biases=arrays[len(LAYERS) + 1 :])


def write(fitted: network.Network, path: Path) -> None:
    """Store a network in the form that `shipped_network` reads."""
    arrays = {"names": np.array(fitted.names), "scaling": fitted.scaling}
    for layer, (weights, biases) in enumerate(zip(fitted.weights, fitted.biases, strict=True)):
        arrays |= {f"weights{layer}": weights, f"biases{layer}": biases}
    np.savez_compressed(path, **arrays)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds irradiance/surfrad")
    shipped = Path(network.__file__).with_name(network.FILE_NAME)
    parser.add_argument("--output", type=Path, default=shipped)
    options = parser.parse_args()
    with threadpool_limits(1):
        write(trained(all_examples(options.data)), options.output)
