import subprocess
import sys

import pytest
import yaml
from command import run_cli
from exports import log, values

from fahsai.cli.init import init
from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site

PLACE = {"timezone": "Asia/Bangkok", "latitude": 13.7, "longitude": 100.5, "capacity": "8 kW"}
PLANT = "time,DC power (W),Active power (W),GHI (W/m2),Module temp (°C),GHI forecast"


def draft(folder, texts, **options):
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    init([folder / name for name in texts], folder / "roof.yaml", **options)
    return yaml.safe_load((folder / "roof.yaml").read_bytes())


def test_a_draft_is_read_as_it_stands(tmp_path):
    (tmp_path / "pv.csv").write_text(
        log(["9,1500,200,30,210", "8,2500,400,35,"], header=PLANT), "utf-8"
    )
    flags = [part for key, value in PLACE.items() for part in (f"--{key}", value)]
    run_cli("init", "pv.csv", "--out", "sites/roof.yaml", *flags, cwd=tmp_path)
    done = run_cli("read", "sites/roof.yaml", "--workspace", "state", cwd=tmp_path)
    assert done.stdout.splitlines() == [
        "start,end,power,irradiance,module_temperature,irradiance_forecast",
        "2024-03-01T00:00:00+07:00,2024-03-01T01:00:00+07:00,1.5,200,30,210",
        "2024-03-01T01:00:00+07:00,2024-03-01T02:00:00+07:00,2.5,400,35,",
    ]
    assert "no issue_time" in done.stderr
    assert not (tmp_path / "state").exists()


def test_read_imports_neither_prefect_nor_mlflow(tmp_path):
    draft(tmp_path, {"a.csv": log([1, 2], header="time,load_MW")}, timezone="UTC")
    code = (
        "import sys; from fahsai.cli.main import app;"
        "app(['read', sys.argv[1]], standalone_mode=False);"
        "sys.exit(bool({'prefect', 'mlflow'} & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-P", "-c", code, tmp_path / "roof.yaml"], capture_output=True
    )
    assert (done.returncode, done.stdout.count(b"\n")) == (0, 3)


def test_what_no_file_can_tell_is_left_to_fill_in(tmp_path):
    site = draft(tmp_path, {"pv.csv": log(["1,0,0,20,0", "2,5,9,21,8"], header=PLANT)})
    assert [site[key] for key in PLACE] == [None] * 4
    assert (tmp_path / "roof.yaml").read_text("utf-8").count("# FILL IN") == 4
    with pytest.raises(SiteError, match="line 5: timezone is still marked FILL IN"):
        load_site(tmp_path / "roof.yaml")


def test_on_a_terminal_it_asks_until_the_answer_is_valid(tmp_path, monkeypatch):
    answers = iter(["Asia/Bangkock", "Asia/Bangkok", "n", "7", "3"])
    monkeypatch.setattr("typer.prompt", lambda *_, **__: next(answers))
    for stream in (sys.stdin, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    site = draft(tmp_path, {"a.csv": log([1, 2], header="time,load")})
    assert (site["timezone"], site["sources"][0]["units"]) == ("Asia/Bangkok", {"load": "MW"})
    assert "weather" not in site


def test_weather_is_offered_with_its_terms_and_stays_off(tmp_path):
    assert "weather" not in draft(tmp_path, {"a.csv": log([1, 2], header="time,PV kW")}, **PLACE)
    lines = (tmp_path / "roof.yaml").read_text("utf-8").splitlines()
    (offer,) = (line for line in lines if line.startswith("# weather: open-meteo"))
    assert "coordinates are sent" in offer
    assert "non-commercial" in offer


def test_a_new_plant_needs_weather_and_no_files(tmp_path, capsys):
    with pytest.raises(SiteError, match="--weather open-meteo"):
        draft(tmp_path, {}, **PLACE)
    draft(tmp_path, {}, weather="open-meteo", **PLACE)
    site = load_site(tmp_path / "roof.yaml")
    assert (site.kind, site.sources, site.weather.provider) == ("solar", [], "open-meteo")
    assert "non-commercial" in capsys.readouterr().out


@pytest.mark.parametrize("place", [PLACE, {"kind": "solar"}])
def test_it_ends_with_what_it_understood(tmp_path, capsys, place):
    day = [0] * 9 + [1000, 2000, 3000, 2000, 1000, 500] + [0] * 9
    draft(tmp_path, {"a.csv": log(day * 2, header="time,PV (W)")}, **place)
    assert [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()[1:5]] == [
        "period 2024-03-01 00:00 to 2024-03-03 00:00",
        "interval 1 h, 48 readings",
        "peak 3 kW at 2024-03-01 11:00",
        "typical day 9.5 kWh",
    ]


def test_like_files_share_a_glob_and_the_label_is_guessed(tmp_path):
    texts = {
        f"meter-2024-0{n}.csv": log([1, 2], f"2024-0{n}-01 01:00", header="time,Load kWh")
        for n in (3, 4)
    }
    site = draft(tmp_path, texts, timezone="UTC")
    assert (site["name"], site["kind"]) == ("roof", "load")
    assert site["sources"] == [
        {
            "path": "meter*.csv",
            "label": "end",
            "time": "time",
            "columns": {"load": "Load kWh"},
            "units": {"load": "kWh"},
        }
    ]


def test_an_unstated_unit_is_guessed_from_the_capacity(tmp_path):
    site = draft(tmp_path, {"a.csv": log([0, 3000, 7000, 0], header="time,pv")}, **PLACE)
    assert site["sources"][0]["units"] == {"power": "W"}


def test_registers_that_take_turns_are_chosen_together(tmp_path):
    lines = [
        f"2024-03-01 {hour:02d}:00,{way} {'day' if hour > 2 else 'night'},{amount}\n"
        for hour in range(6)
        for way, amount in (("Import", 2), ("Export", 0))
    ]
    draft(tmp_path, {"a.csv": "time,Register,Usage (kWh)\n" + "".join(lines)}, timezone="UTC")
    assert values(read_sources(load_site(tmp_path / "roof.yaml"))) == [2] * 6


@pytest.mark.parametrize(
    "name", ["load: {x} # y", "=1+1 load", "<b>load</b>", "load\nkind: peak", "*load &a"]
)
def test_a_column_name_stays_a_name(tmp_path, name):
    text = log(["1,5", "2,6"], header=f'time,"{name} kW","other\nname: x"')
    site = draft(tmp_path, {"a.csv": text}, timezone="UTC")
    assert (site["name"], site["kind"]) == ("roof", "load")
    assert values(read_sources(load_site(tmp_path / "roof.yaml"))) == [1, 2]


def test_nothing_is_overwritten_unasked(tmp_path):
    texts = {"a.csv": log([1, 2], header="time,load")}
    draft(tmp_path, texts, timezone="UTC")
    with pytest.raises(SiteError, match="--force"):
        draft(tmp_path, texts)
    assert draft(tmp_path, texts, name="new", force=True)["name"] == "new"
    with pytest.raises(SiteError, match="data file"):
        init([tmp_path / "a.csv"], tmp_path / "a.csv", force=True)


@pytest.mark.parametrize(
    "wrong",
    [
        {"name": "../up"},
        {"latitude": 91},
        {"capacity": "8"},
        {"kind": "sun"},
        {"timezone": "Mars"},
        {"weather": "x"},
    ],
)
def test_a_wrong_option_is_named(tmp_path, wrong):
    with pytest.raises(SiteError, match=f"--{next(iter(wrong))}"):
        draft(tmp_path, {"a.csv": log([1, 2])}, **wrong)
    assert not (tmp_path / "roof.yaml").exists()
