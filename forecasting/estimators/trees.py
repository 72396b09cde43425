"""Fitted tree ensembles in open formats. They predict the same before and after storage."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats
from ..base.state import Blob
from ..base.threads import thread_count


class StoredForest:
    """Trees in treelite's format, which loads without the library that grew them."""

    def __init__(self, model: Any) -> None:
        self._model = model

    @classmethod
    def from_sklearn(cls, forest: Any) -> Self:
        import treelite

        return cls(treelite.sklearn.import_model(forest))

    @classmethod
    def from_blob(cls, blob: Blob) -> Self:
        import treelite

        return cls(treelite.Model.deserialize_bytes(blob.content))

    def blob(self) -> Blob:
        return Blob("treelite", self._model.serialize_bytes())

    def predict(self, inputs: NDArray[np.floating[Any]]) -> Floats:
        import treelite

        # scikit-learn and XGBoost choose their thresholds among float32 values.
        rounded = np.ascontiguousarray(inputs.astype(np.float32), np.float64)
        return treelite.gtil.predict(self._model, rounded, nthread=thread_count()).reshape(-1)


class StoredBooster:
    """An XGBoost booster, stored as UBJSON."""

    def __init__(self, booster: Any) -> None:
        self._booster = booster
        booster.set_param({"nthread": thread_count()})

    @classmethod
    def from_blob(cls, blob: Blob) -> Self:
        import xgboost

        return cls(xgboost.Booster(model_file=bytearray(blob.content)))

    def blob(self) -> Blob:
        return Blob("ubj", bytes(self._booster.save_raw("ubj")))

    def predict(self, inputs: NDArray[np.floating[Any]]) -> Floats:
        return self._booster.inplace_predict(inputs).astype(np.float64)
