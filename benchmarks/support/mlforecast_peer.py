"""mlforecast with LightGBM, one model per step: a script for the environment of peer.py.

python mlforecast_peer.py FOLDER reads FOLDER/rows.parquet and task.json, and writes result.npz.
"""

import json
import sys
import time
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean, RollingStd, SeasonalRollingMean

FIXED = {
    "learning_rate": 0.03,
    "min_child_samples": 40,
    "subsample": 0.7,
    "subsample_freq": 1,
    "colsample_bytree": 0.5,
    "n_jobs": 1,
    "random_state": 0,
    "verbose": -1,
}
LEAVES = (7, 31)


def pipeline(per_day: int, **params: int) -> MLForecast:
    rolling = [RollingMean(size, 1) for size in (4, 8, per_day, 7 * per_day)]
    return MLForecast(
        models={"lightgbm": lightgbm.LGBMRegressor(**FIXED, **params)},
        freq=1,
        lags=range(1, 9),
        lag_transforms={
            1: [*rolling, RollingStd(4, 2)],
            per_day: [SeasonalRollingMean(per_day, days, 1) for days in (1, 7, 21)],
        },
    )


def step_inputs(
    forecaster: MLForecast, rows: pd.DataFrame, per_day: int, horizon: int
) -> list[pd.DataFrame]:
    """Per step, a line for each issue row: what was measured before it, and the step's outlook."""
    # The lag transforms take no gaps, so a gap repeats the day before.
    filled = rows["target"].groupby(rows.index % per_day).ffill().fillna(0)
    series = pd.DataFrame({"unique_id": 0, "ds": rows.index, "y": filled})
    lags = forecaster.preprocess(series, dropna=False).drop(columns=list(series))
    daily = lags.filter(like="seasonal")
    measured = rows.filter(regex="^measured")
    known = [lags, *(measured.shift(lag).add_suffix(f"_{lag}") for lag in (1, 2))]
    ahead = rows.filter(regex="^ahead")
    known.append(ahead.shift(1).add_suffix("_before"))
    outlook = pd.concat([daily, ahead], axis=1).add_suffix("_then")
    return [pd.concat([*known, outlook.shift(-step)], axis=1) for step in range(horizon)]


def examples(
    inputs: pd.DataFrame, observed: pd.Series, step: int, first: int, stop: int
) -> tuple[pd.DataFrame, pd.Series]:
    """The issue rows from `first` on whose step can be scored and ends before row `stop`."""
    wanted = observed.shift(-step).iloc[first : stop - step].dropna()
    return inputs.loc[wanted.index], wanted


def tuned(inputs: list[pd.DataFrame], observed: pd.Series, task: dict[str, int]) -> dict[str, int]:
    """Tree size and count with the least validation error at the middle step."""
    step, split = len(inputs) // 2, task["validation_start"]
    training = examples(inputs[step], observed, step, 0, split)
    held, wanted = examples(inputs[step], observed, step, split, task["test_start"])
    fits = [
        lightgbm.LGBMRegressor(**FIXED, num_leaves=leaves, n_estimators=1500).fit(
            *training,
            eval_X=held,
            eval_y=wanted,
            callbacks=[lightgbm.early_stopping(60, verbose=False)],
        )
        for leaves in LEAVES
    ]
    best = min(fits, key=lambda fit: fit.best_score_["valid_0"]["l2"])
    return {"num_leaves": best.num_leaves, "n_estimators": best.best_iteration_}


def main(folder: Path) -> None:
    task = json.loads((folder / "task.json").read_text())
    rows, start = pd.read_parquet(folder / "rows.parquet"), task["test_start"]
    shape = task["per_day"], task["horizon"]
    params = tuned(step_inputs(pipeline(task["per_day"]), rows, *shape), rows["observed"], task)

    began = time.process_time()
    forecaster = pipeline(task["per_day"], **params)
    inputs = step_inputs(forecaster, rows, *shape)
    forecaster.fit_models(
        generator_factory=lambda: (
            (step, *examples(table, rows["observed"], step, 0, start))
            for step, table in enumerate(inputs)
        )
    )
    seconds = time.process_time() - began
    models = forecaster.models_["lightgbm"]
    point = [models[step].predict(table[start:]) for step, table in enumerate(inputs)]
    np.savez(folder / "result.npz", point=np.column_stack(point), seconds=seconds)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
