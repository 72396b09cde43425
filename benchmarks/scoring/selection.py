"""What keeping the default model does to test error: python -m benchmarks.scoring.selection DATA

Each site is trained, without tuning, on a few short histories and tested on what follows. The
model that Fahsai chooses is compared with the one that is best on validation.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from fahsai.forecasting.base.errors import DataError
from fahsai.forecasting.data.history import History
from fahsai.forecasting.data.splits import Split, usable_days
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.models.model import bounded_prediction
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.scoring.metrics import point_scores
from fahsai.forecasting.site import load_site
from fahsai.forecasting.training.comparison import Comparison, Entry
from fahsai.forecasting.training.fitting import fit_validated

RIVALS = {
    "solar": ("climatology_persistence", "linear", "xgboost"),
    "load": ("seasonal_naive", "oselm", "adaptive"),
    "peak": ("seasonal_naive", "ets", "gp_se"),
}
# Days (or months) of history, and where the test begins as a share of the site's data.
WINDOWS = ((30, 0.4), (60, 0.7))
TEST_DAYS = 30


def windows(path: Path) -> Iterator[tuple[History, Split]]:
    site = load_site(path)
    kind, readings = kind_of(site), read_sources(site)
    days = usable_days(kind.prepare(site, readings))
    for length, share in WINDOWS:
        at = max(int(share * len(days)), length + 12 * site.grid.monthly)
        first = 0 if site.grid.monthly else at - length
        last = min(at + TEST_DAYS, len(days) - 1)
        if at < last:
            history = kind.prepare(site, readings, days[first], days[last])
            yield history, kind.split(history, days[at])


def compare(history: History, split: Split) -> dict[str, object]:
    kind, entries, errors = kind_of(history.site), [], {}
    issues = history.issues(split.test_start, history.end)
    metric = kind.ranking_metric(history)
    for name in dict.fromkeys((kind.preferred, *RIVALS[history.site.kind])):
        try:
            fitted = fit_validated(name, {}, history, split)
        except DataError:
            continue
        point = bounded_prediction(fitted.model.forecaster, history, issues).point
        errors[name] = point_scores(point, history.observed(issues), None)[metric]
        # The choice reads no test results.
        entries.append(Entry(name, {}, fitted.validation, fitted.past_forecasts, None, None, {}))
    comparison = Comparison.ranked(history, split, entries, {})
    first, chosen = comparison.entries[0].name, comparison.best.name
    return {
        "kind": history.site.kind,
        "site": history.site.name,
        "first": first,
        "chosen": chosen,
        "change": 100 * (errors[chosen] / errors[first] - 1),
        "over_best": 100 * (errors[chosen] / min(errors.values()) - 1),
    }


def main() -> None:
    rows = []
    for path in sorted(Path(sys.argv[1]).rglob("*.yaml")):
        for history, split in windows(path):
            rows.append(compare(history, split))
            print(*rows[-1].values(), flush=True)
    table = pd.DataFrame(rows)
    table["differs"] = table["first"] != table["chosen"]
    table["improves"] = table["change"] < 0
    print("\nChange of the test error [%] from choosing the first on validation:")
    for kind, own in [*table.groupby("kind"), ("all", table)]:
        print(
            f"{kind}: {own['site'].nunique()} sites, {len(own)} trainings, {own['differs'].sum()} "
            f"choices differ, {own['improves'].sum()} of them better; mean "
            f"{np.mean(own['change']):.2f}, from {own['change'].min():.1f} to "
            f"{own['change'].max():.1f}"
        )


if __name__ == "__main__":
    main()
