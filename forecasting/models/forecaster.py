"""What every forecaster answers, whatever it forecasts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.findings import Finding
from ..base.settings import Settings
from ..base.state import State
from ..data.history import History
from ..site import Site
from .search import Search, Trial

if TYPE_CHECKING:
    from ..html.page import Section

QUANTILES = (0.05, 0.10, 0.25, 0.50, 0.75, 0.90, 0.95)
SEED = 0


@dataclass(frozen=True)
class Prediction:
    """Forecasts for some issue times, in the site's unit."""

    point: Floats  # (issues, horizon)
    quantiles: Floats | None = None  # (issues, horizon, QUANTILES), from a model that has its own


@dataclass(frozen=True)
class Inputs:
    """The variables that a fitted forecaster reads. Without one, a forecast is `degraded`."""

    measured: tuple[str, ...]
    ahead: tuple[str, ...] = ()


class Forecaster(ABC):
    """Fit on a history, forecast from issue times, and turn into plain state and back.

    `Model` wraps a forecaster with the physical bounds, quantiles and status, so a forecaster
    deals in point forecasts alone.
    """

    # Parameters that a site file may pin and tuning may search, with their defaults.
    Params: ClassVar[type[Settings]] = Settings
    # Raise it when `state` changes in form or meaning, and add a step to `storage/upgrades.py`.
    state_version: ClassVar[int] = 1
    # An online forecaster keeps learning after `fit`; see `update`.
    online: ClassVar[bool] = False
    # Whether `predict` gives quantiles. If not, the kind's intervals are calibrated around it.
    gives_quantiles: ClassVar[bool] = False
    # Whether it can be fitted, and can forecast, without a single reading of the target.
    needs_readings: ClassVar[bool] = True
    # Whether, as champion, it still answers when the readings are stale. If not, the baseline does.
    answers_when_stale: ClassVar[bool] = True
    # Whether several fits must not run at once, because each uses all the cores.
    takes_turns = False
    # The name or import path by which `Kind.forecaster` made it.
    registered_as: Any = ""

    def __init__(self, params: Any, seed: int = SEED) -> None:
        self.params = params
        self.seed = seed

    def unfitted(self) -> Self:
        """A forecaster with the same parameters and seed, which has learned nothing."""
        forecaster = type(self)(self.params, self.seed)
        forecaster.registered_as = self.registered_as
        return forecaster

    @classmethod
    def unsuitable(cls, site: Site) -> str | None:
        """Why this forecaster cannot serve a site, or None if it can."""
        return None

    @classmethod
    def search(cls, tuner: Search) -> None:
        """Try parameters through the tuner. The default follows the model's grid."""
        tuner.search_grid()

    def lookback(self, site: Site) -> pd.Timedelta:
        """How much history before an issue time decides its forecast. Live runs load no more."""
        return pd.Timedelta(days=35)

    def inputs(self, site: Site) -> Inputs:
        """What the fitted forecaster reads."""
        return Inputs((site.target,))

    @abstractmethod
    def fit(self, history: History) -> None:
        """Learn from all of a history."""

    @abstractmethod
    def predict(self, history: History, issues: Rows) -> Prediction:
        """Forecast every step from each of some ascending issue rows, changing no state.

        The history may run past an issue time, and may start anywhere before the lookback. The
        result is finite whatever is missing, and does not depend on the other issues asked for.
        An online forecaster learns, on a copy of its state, each row that ends by the issue time.
        """

    def update(self, history: History) -> None:  # noqa: B027
        """Learn the rows of a history that were not learned yet. Only online forecasters do."""

    @abstractmethod
    def state(self) -> State:
        """All that was learned."""

    @abstractmethod
    def restore(self, state: State) -> None:
        """Take back what `state` gave."""

    def describe(self, history: History) -> "list[Section]":
        """Report sections on what was learned. The history runs past the fit, to the data's end."""
        return []

    @classmethod
    def describe_trials(cls, trials: list[Trial]) -> "list[Section]":
        """Report sections on a search of its own. Without any, the report draws tuning curves."""
        return []

    def notices(self) -> list[Finding]:
        """What the user should know about this fit, such as a cap on rows or an assumption."""
        return []

    def supplements(self, history: History, issue: int) -> dict[str, pd.DataFrame]:
        """Further tables that go with a live forecast, by name."""
        return {}


def settings_of(forecaster: Forecaster) -> dict[str, Any]:
    """What `Kind.forecaster` needs to make another like it: the model and its parameters."""
    params = forecaster.params.model_dump()
    return {"model": forecaster.registered_as} | {k: v for k, v in params.items() if v != {}}
