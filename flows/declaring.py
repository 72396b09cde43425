"""What all flows share: how they are declared, and how they refuse a table as a site."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import pandas as pd
from prefect import Flow
from prefect.exceptions import ParameterTypeError

from ..forecasting.base.errors import SiteError, naming_parameters
from .run_names import run_name

P = ParamSpec("P")
R = TypeVar("R")


class TableAsSiteError(SiteError, ParameterTypeError):
    """A flow was given readings in place of a site file."""


class _SiteFlow(Flow[P, R]):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Prefect checks types only after it has started a server, which takes long."""
        given = args[0] if args else kwargs.get("site", kwargs.get("sites"))
        sites = given if isinstance(given, list | tuple) else [given]
        if any(isinstance(site, pd.DataFrame | pd.Series) for site in sites):
            raise TableAsSiteError(
                "A flow takes the path of a site file, not a table of readings. For a DataFrame, "
                "use `fahsai.compare(df, ...)` to compare models, or `fahsai.features(df, ...)` "
                "to get the features. They start no server."
            )
        return super().__call__(*args, **kwargs)


def site_flow(name: str) -> Callable[[Callable[P, R]], Flow[P, R]]:
    """Declare a flow whose first parameter is a site file, or a list of them."""

    def declared(function: Callable[P, R]) -> Flow[P, R]:
        run = naming_parameters(function)
        return _SiteFlow(run, name=name, flow_run_name=run_name, persist_result=False)

    return declared
