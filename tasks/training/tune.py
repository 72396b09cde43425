"""Search a model's parameters."""

from ...forecasting.training.evaluation import edge_findings, search_findings
from ...forecasting.training.plan import Searches
from ...forecasting.training.tuning import Tuner
from ..runs.stage import say, stage, warn_of


@stage("tune", "{name}")
def tune_model(name: str, searches: Searches) -> Tuner:
    tuner = searches.run(name)
    warn_of(search_findings(tuner))
    if tuner.own_grid:
        for finding in edge_findings(name, tuner.trials):
            say(f"  {finding.text}")
    return tuner
