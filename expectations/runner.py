"""Run a YAML suite against a table, and give the results in plain words."""

import logging
import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from threading import Lock
from typing import Any

import pandas as pd
import yaml

from ..forecasting.base.findings import Check
from ..forecasting.html.page import format_cell

SUITES = Path(__file__).parent / "suites"

_CONTEXT_LOCK = Lock()  # Great Expectations keeps one context per process


@dataclass(frozen=True)
class Batch:
    """A table to validate, with the values that suites and their messages refer to."""

    table: pd.DataFrame
    parameters: Mapping[str, Any]


def run_suites(names: list[str], stage: str, batch: Batch) -> list[Check]:
    """Run the suites that exist, leaving out expectations on columns that the site lacks."""
    files = [SUITES / f"{name}.yaml" for name in names]
    entries = [
        entry
        for file in files
        if file.exists()
        for entry in yaml.safe_load(file.read_bytes())["expectations"]
        if entry["kwargs"]["column"] in batch.table
    ]
    results = _validate(stage, entries, batch)
    return [_check(stage, entry, results[entry["description"]], batch) for entry in entries]


def load_great_expectations() -> None:
    """Import the library, which takes seconds, and turn down its logging."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import great_expectations  # noqa: F401

    # The second has a level of its own.
    for module in ("great_expectations", "great_expectations.data_context.types.base"):
        logging.getLogger(module).setLevel(logging.ERROR)


def _validate(stage: str, entries: list[dict[str, Any]], batch: Batch) -> dict[str, Any]:
    with _CONTEXT_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its own use of deprecated pandas and marshmallow calls
        load_great_expectations()
        import great_expectations as gx

        # The only private part that Fahsai uses: no public call turns off the progress bars.
        from great_expectations.data_context.types.base import ProgressBarsConfig

        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("site").add_dataframe_asset(stage)
        definition = asset.add_batch_definition_whole_dataframe(stage)
        outcome = definition.get_batch({"dataframe": batch.table}).validate(
            gx.ExpectationSuite(name=stage, expectations=deepcopy(entries)),
            expectation_parameters=dict(batch.parameters),
        )
    return {
        str(r.expectation_config.description): r for r in outcome.results if r.expectation_config
    }


def _check(stage: str, entry: dict[str, Any], outcome: Any, batch: Batch) -> Check:
    observed = outcome.result.get("observed_value")
    if "unexpected_percent" in outcome.result:
        observed = f"{outcome.result['unexpected_percent'] or 0:.2g} % of rows fail"
    elif isinstance(observed, Real):
        observed = f"{format_cell(observed)} {entry['meta'].get('unit', '')}".strip()
    return Check(
        stage=stage,
        description=entry["description"].format_map(batch.parameters),
        critical=entry["severity"] == "critical",
        passed=bool(outcome.success),
        observed="no values" if observed is None else str(observed),
        remedy=entry["meta"]["remedy"].format_map(batch.parameters).strip(),
    )
