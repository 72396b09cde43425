from pathlib import Path

import pytest

from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.site import make_site
from fahsai.forecasting.site.source import DatabaseSource, FileSource

READ = {"label": "start", "columns": {"load": "p"}}


def site_with(**keys):
    content = {"name": "a", "kind": "load", "timezone": "UTC", "sources": [READ | keys]}
    return make_site(content, Path("site.yaml"))


@pytest.mark.parametrize(
    ("keys", "title"),
    [
        ({"path": "data/*.csv"}, "data/*.csv"),
        ({"database": "PLANT_DB", "table": "readings"}, "table readings of PLANT_DB"),
        ({"database": "PLANT_DB", "query": "SELECT 1"}, "the query of PLANT_DB"),
    ],
)
def test_any_source_has_a_title(keys, title):
    assert site_with(**keys).sources[0].title == title


@pytest.mark.parametrize(
    ("keys", "kind"),
    [
        ({"path": "a.csv", "sheet": 2, "database": None, "table": None, "query": None}, FileSource),
        (
            {"database": "DB", "table": "t", "path": "", "sheet": "", "encoding": None},
            DatabaseSource,
        ),
    ],
)
def test_empty_keys_of_another_kind_are_ignored_and_a_dump_loads_again(keys, kind):
    site = site_with(**keys)
    assert type(site.sources[0]) is kind
    for dump in (site.model_dump(), site.model_dump(mode="json", exclude_unset=True)):
        assert make_site(dump, site.path).sources == site.sources


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "path is required"),
        ({"path": "a.csv", "database": "DB", "table": "t"}, "both path and database"),
        ({"path": "a.csv", "table": "t"}, "table needs a database"),
        ({"query": "SELECT 1"}, "query needs a database"),
        ({"database": "DB"}, "needs table: NAME or query"),
        ({"database": "DB", "table": "t", "query": "SELECT 1"}, "both table and query"),
        ({"database": "DB", "table": "t", "sheet": "1"}, "sheet applies to files"),
        ({"database": "DB", "table": "t", "sum_over": "files"}, "sum_over: files applies to files"),
        ({"databse": "DB", "table": "t"}, "Did you mean 'database'"),
        (
            {"database": "DB", "table": "t", "label": None},
            r"sources\[1\]\.label: this key is",
        ),
        (
            {"path": "a.csv", "encoding": "x"},
            r": sources\[1\]\.encoding: unknown encoding",
        ),
        ({"path": "a.csv", "label": "change", "forecasts": {"ghi": "g"}}, "measured columns"),
        ({"path": "a", "columns": {}, "forecasts": {"ghi": "g"}, "curtailed": "c"}, "Move it"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(keys, message):
    with pytest.raises(SiteError, match=message):
        site_with(**keys)


def test_a_url_in_place_of_a_variable_is_refused_without_showing_it():
    with pytest.raises(SiteError) as refusal:
        site_with(database="postgresql://me:secret@localhost/plant", table="t")
    assert "environment variable" in str(refusal.value)
    assert "secret" not in str(refusal.value)
