"""The manual's examples run, and what it names exists."""

import doctest
import os
import re
import shlex
import sys
from importlib import import_module
from pathlib import Path

import mlflow
import numpy as np
import pytest
import typer
import yaml
from command import environment, read_forecast, run_cli
from made_sites import PLANT, solar_readings, write_solar

from fahsai import flows
from fahsai.cli.main import app
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.models.table import COLUMNS
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import Site, load_site, make_site
from fahsai.forecasting.site.source import SOURCE_KEYS
from fahsai.forecasting.storage.workspace import Workspace
from fahsai.forecasting.training.fitting import fit_validated
from fahsai.servers.ports import claim_port
from fahsai.servers.supervisor import Service

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
COMMANDS = typer.main.get_command(app).commands


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.S | re.M)


def fahsai_commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    words = [shlex.split(line.partition(" > ")[0], comments=True) for line in lines]
    return [line[line.index("fahsai") + 1 :] for line in words if "fahsai" in line]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_commands_and_site_files_on_a_page_are_valid(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
    for name, *arguments in fahsai_commands(page):
        COMMANDS[name].make_context(name, arguments)
    source = {"path": "a.csv", "label": "start", "columns": {"power": "P"}}
    for text in blocks(page, "yaml"):
        keys = yaml.safe_load(text)
        assert make_site(keys if "name" in keys else {**PLANT, "sources": [source], **keys}, page)


def test_every_option_key_and_exported_name_is_documented():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    options = [o for c in COMMANDS.values() for p in c.params for o in p.opts if o.startswith("--")]
    keys = [*Site.model_fields, *SOURCE_KEYS, *flows.__all__]
    assert set(options) - set(re.findall(r"--[\w-]+", manual.replace("--no-", "--"))) == set()
    assert set(keys) - set(re.findall(r"(?<![\w`])`(\w+)[`:(]", manual)) == set()


def test_the_walk_from_an_export_to_a_forecast(prefect_server, tmp_path, workspace):
    export = solar_readings(20).rename(columns={"P": "AC power (kW)", "GHI": "Irradiance (W/m2)"})
    export.iloc[: 96 * 19 + 40, :3].to_csv(tmp_path / "export.csv", index=False)
    workspace.rename(tmp_path / "fahsai-workspace")
    printed = {
        command[0]: run_cli(*command, cwd=tmp_path).stdout
        for command in fahsai_commands("docs/your-plant.md")
    }
    assert "fit to train on" in printed["check"]
    forecast = read_forecast(printed["forecast"])
    assert forecast["forecast"][:8].between(1, 10).all()
    assert forecast["start"].dt.date.nunique() == 3  # today, tomorrow and a part of the next day
    assert "reserve" in printed["audit"]


def test_the_python_and_http_examples(prefect_server, tmp_path, workspace, monkeypatch, capsys):
    write_solar(tmp_path, solar_readings(30)[: 96 * 29 + 40])
    workspace = Workspace.open(workspace.rename(tmp_path / "fahsai-workspace"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names, port = {}, claim_port()
    try:
        for code in blocks("docs/python.md", "python"):
            exec(code, names)
        arguments = [
            "mlflow",
            "models",
            "serve",
            "-m",
            "models:/roof@champion",
            "--env-manager",
            "local",
            "--port",
            str(port),
        ]
        server = Service(
            "model", arguments, workspace, environment(), f"http://127.0.0.1:{port}/ping"
        )
        server.start()
    finally:
        mlflow.set_tracking_uri(None)
    try:
        server.wait_until()
        (code,) = blocks("docs/operations.md", "python")
        exec(code.replace(":5001", f":{port}"), names)
    finally:
        server.stop()
    assert list(names["forecast"]) == COLUMNS
    assert names["forecast"]["q95"].to_numpy() == pytest.approx(names["table"]["q95"].to_numpy())


def test_the_estimators_examples():
    random = np.random.default_rng(0)
    X, noise = random.random((60, 3)), random.normal(size=600)
    values = np.sin(np.arange(600) * 2 * np.pi / 13) + 0.1 * noise
    names = {"X": X, "y": X.sum(axis=1), "values": values[:520], "new_values": values[520:]}
    for page in ("docs/load.md", "docs/sarima.md"):
        for code in blocks(page, "python"):
            exec(code, names)
    assert names["forecast"] == pytest.approx([X[-1].sum()], abs=0.1)
    assert names["track"].model.forecast(1) == pytest.approx(
        [np.sin(600 * 2 * np.pi / 13)], abs=0.3
    )


def test_the_model_in_the_contributing_guide_works(tmp_path, monkeypatch):
    names = {}
    exec(blocks("CONTRIBUTING.md", "python")[0], names)
    site = load_site(write_solar(tmp_path))
    kind = kind_of(site)
    monkeypatch.setattr(kind, "forecaster_class", lambda name: names["Yesterday"])
    history = kind.prepare(site, read_sources(site))
    split = kind.split(history, None)
    model = fit_validated("yesterday", {"trust": 1}, history, split).model
    table = model.backtest(history, split.test_start)[0]
    table = table[table["start"].dt.hour == 13]
    earlier = history.measured["power"].shift(48)[table["start"]]
    assert table["forecast"].to_numpy() == pytest.approx(earlier.to_numpy())


@pytest.mark.parametrize(
    "path",
    [p.relative_to(ROOT) for p in (ROOT / "forecasting").rglob("*.py") if b">>>" in p.read_bytes()],
    ids=str,
)
def test_docstring_examples(path):
    outcome = doctest.testmod(import_module(".".join(["fahsai", *path.with_suffix("").parts])))
    assert outcome.attempted and not outcome.failed
