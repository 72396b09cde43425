import pytest
from pydantic import ValidationError

from fahsai.forecasting.base.settings import explain
from fahsai.forecasting.site.source import Source

READ = {"label": "start", "columns": {"power": "p"}}


@pytest.mark.parametrize(
    ("keys", "title"),
    [
        ({"path": "data/*.csv"}, "data/*.csv"),
        ({"database": "PLANT_DB", "table": "readings"}, "table readings of PLANT_DB"),
        ({"database": "PLANT_DB", "query": "SELECT 1"}, "the query of PLANT_DB"),
    ],
)
def test_any_source_has_a_title(keys, title):
    assert Source(**READ, **keys).title == title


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
        ({"path": "a.csv", "label": "change", "forecasts": {"ghi": "g"}}, "measured columns"),
        ({"path": "a", "columns": {}, "forecasts": {"ghi": "g"}, "curtailed": "c"}, "Move it"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Source(**READ | keys)


def test_a_url_in_place_of_a_variable_is_refused_without_showing_it():
    with pytest.raises(ValidationError) as refusal:
        Source(**READ, database="postgresql://me:secret@localhost/plant", table="t")
    assert "environment variable" in explain(refusal.value)
    assert "secret" not in explain(refusal.value)
