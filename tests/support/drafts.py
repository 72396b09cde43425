"""Draft a site file from exports and read it, as the tests of drafting do."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import yaml

from fahsai.forecasting.reading.drafting import draft
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.reading.times.stamps import DateHints
from fahsai.forecasting.site import load_site

SOLAR = {"timezone": "Asia/Bangkok", "latitude": 13.7, "longitude": 100.5, "capacity": "5 kW"}
LOAD = {"kind": "load", "timezone": "Europe/Berlin"}


@dataclass
class Drafted:
    path: object
    questions: dict

    @property
    def site(self):
        return yaml.safe_load(self.path.read_bytes())

    @property
    def source(self):
        return self.site["sources"][0]

    def read(self):
        return read_sources(load_site(self.path))


def drafted(folder, *files, answers=None, **given):
    """`files` are paths, or the text of one. Questions that `answers` lacks stay open."""
    if isinstance(files[0], str):
        (folder / "a.csv").write_text(files[0], "utf-8")
        files = [folder / "a.csv"]
    questions = {}

    def ask(question):
        questions[question.key] = list(question.choices)
        answer = (answers or {}).get(question.key)
        return answer and next(choice for choice in question.choices if choice.startswith(answer))

    exports = draft.survey_files(files, folder, None, None, DateHints(given["timezone"]))
    kind = given.get("kind") or draft.likely_kind(exports, given)
    text = draft.draft_site(exports, kind, {"name": "a", **given}, {}, ask)
    (folder / "site.yaml").write_text(text, "utf-8")
    return Drafted(folder / "site.yaml", questions)


def days(count=4, step="15min", start="2024-06-03"):
    """A home with a 5 kW plant in Bangkok: `sun` and `home` [kW], as means from each stamp on."""
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=count), freq=step)[:-1]
    hour = ((times + pd.Timedelta(step) / 2) - times.normalize()) / pd.Timedelta(hours=1)
    rng = np.random.default_rng(0)
    sun = (
        4 * np.clip(np.cos((hour - 12.3) / 12.4 * np.pi), 0, None) * rng.uniform(0.7, 1, len(hour))
    )
    home = 0.4 + np.exp(-((hour - 20) ** 2) / 4) + rng.uniform(0, 0.3, len(hour))
    return pd.DataFrame({"sun": sun, "home": home}, times.rename("time"))


def csv(columns):
    """Text with a column of times, from series by name."""
    return pd.DataFrame(columns).round(3).to_csv()
