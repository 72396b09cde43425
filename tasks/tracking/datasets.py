"""The data that runs learned from, as MLflow's datasets."""

import hashlib
import json
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...forecasting.data.readings import Readings
from ...forecasting.site import Site

if TYPE_CHECKING:
    from mlflow.entities import DatasetInput

_DIGEST_LENGTH = 16
# MLflow's names, by NumPy's letter for a kind of value.
_TYPES = {"f": "double", "i": "long", "u": "long", "b": "boolean", "M": "datetime"}


def column_types(table: pd.DataFrame) -> dict[str, str]:
    return {str(name): _TYPES.get(dtype.kind, "string") for name, dtype in table.dtypes.items()}


def readings_dataset(site: Site, readings: Readings) -> "DatasetInput":
    """What the site file's sources held. Its digest is the start of the data's fingerprint."""
    channels = {**readings.measured, **{f"{k}_forecast": v for k, v in readings.forecasts.items()}}
    profile = {"num_elements": sum(map(len, channels.values()))}
    types = dict.fromkeys(channels, "double")
    return _dataset("readings", readings.fingerprint, str(site.path), types, profile)


def table_dataset(name: str, table: pd.DataFrame, uri: str) -> "DatasetInput":
    """A table that is stored at `uri`. Equal tables have equal digests."""
    rows = pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes()
    digest = hashlib.sha256(rows + repr(list(table)).encode()).hexdigest()
    profile = {"num_rows": len(table), "num_elements": int(table.size)}
    return _dataset(name, digest, uri, column_types(table), profile)


def _dataset(
    name: str, digest: str, uri: str, types: dict[str, str], profile: dict[str, Any]
) -> "DatasetInput":
    """`types` is by column. MLflow keeps the first `uri` that it gets for a name and digest."""
    from mlflow.entities import Dataset, DatasetInput, InputTag

    schema = {"mlflow_colspec": [{"name": column, "type": kind} for column, kind in types.items()]}
    source, schema_text, profile_text = map(json.dumps, ({"uri": uri}, schema, profile))
    described = Dataset(name, digest[:_DIGEST_LENGTH], "local", source, schema_text, profile_text)
    return DatasetInput(described, [InputTag("mlflow.data.context", "training")])
