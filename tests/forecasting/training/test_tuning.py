import numpy as np
from solar_plants import plant_history, sunlight

from fahsai.forecasting.models.search import SearchSpace
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.training.tuning import Tuner


def test_the_training_error_is_not_that_of_a_level_which_the_plant_has_left():
    table = sunlight(100)
    table["power"] *= np.where(np.arange(len(table)) < 48 * 35, 1, 0.4)
    history = plant_history(table)
    space = SearchSpace(steps=1, quick={"max_depth": [3]})
    tuner = Tuner("xgboost", history, KIND.split(history, None), space, "quick", {})
    tuner.run()
    (trial,) = tuner.trials
    assert trial.metrics["train_error"] < 1.5 * trial.metrics["validation_error"]
