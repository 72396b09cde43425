import random
import string
from urllib.parse import quote

import pytest

from fahsai.forecasting.base.errors import DataError, describe_failure
from fahsai.forecasting.base.secrets import remove_secrets


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("at http://ann:pw@host:5000/api failed", "at http://***@host:5000/api failed"),
        ("postgresql+psycopg://ann:a@b/c#d@db/plant", "postgresql+psycopg://***@db/plant"),
        ("git+https://token@host/repo@abc", "git+https://***@host/repo@abc"),
        ("['http://a:b@one','http://c:d@two']", "['http://***@one','http://***@two']"),
        ("url: /v1?latitude=1&apikey=abc (Caused", "url: /v1?latitude=1&apikey=*** (Caused"),
        ("UID=ann;PWD={a;b};Server=db", "UID=ann;PWD=***;Server=db"),
        ("host=db password='a b' user=ann", "host=db password=*** user=ann"),
    ],
)
def test_secrets_are_known_by_their_place(text, shown):
    assert remove_secrets(text) == shown


@pytest.mark.parametrize(
    "text",
    [
        "http://127.0.0.1:5000/#/experiments/1 for ann@example.org",
        "http://127.0.0.1:5000/models/roof@champion",
        "sqlite:///C:/Users/ann@work/mlflow.db",
        "Unknown key=capacity in roof.yaml. Use postgresql.",
    ],
)
def test_other_text_is_unchanged(text, monkeypatch):
    monkeypatch.setenv("PLANT_DB", "postgresql://ann:postgres@db/plant")
    assert remove_secrets(text) == text


def test_secrets_in_the_environment_are_known_anywhere(monkeypatch):
    generator = random.Random(0)
    for _ in range(100):
        secret = "x" + "".join(generator.choices(string.ascii_letters + "@/:#?&' é$", k=14))
        for name, value in [
            ("OPEN_METEO_API_KEY", secret),
            ("PREFECT_API_AUTH_STRING", f"admin:{secret}"),
            ("PLANT_DB", f"postgresql://ann:{secret}@db/plant"),
            ("MLFLOW_TRACKING_URI", f"https://ann:{quote(secret, safe='')}@host"),
        ]:
            with monkeypatch.context() as patch:
                patch.setenv(name, value)
                assert remove_secrets(f"<{secret}> <{quote(secret, safe='')}>") == "<***> <***>"


def test_errors_hold_no_secret():
    assert str(DataError("No answer from http://a:b@host.")) == "No answer from http://***@host."
    assert describe_failure(OSError("http://a:b@host\nmore")) == "OSError: http://***@host"
