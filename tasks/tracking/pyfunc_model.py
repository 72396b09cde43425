"""The code that MLflow copies beside each stored model, so that loading needs no pickle."""

from pathlib import Path
from typing import Any

import pandas as pd
from mlflow.models import set_model
from mlflow.pyfunc import PythonModel

from fahsai.forecasting.serving import load_model, respond


class FahsaiModel(PythonModel):
    """Takes recent readings as `fahsai read` prints them, and returns the forecast table."""

    def load_context(self, context: Any) -> None:
        self.model = load_model(Path(context.artifacts["model"]))

    def predict(self, context: Any, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        return respond(self.model, model_input, (params or {}).get("at"))


set_model(FahsaiModel())
