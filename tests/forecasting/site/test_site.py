import pytest
import yaml
from made_sites import PLANT

from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.site import load_site

SOURCE = {"path": "a.csv", "label": "start", "columns": {"power": "P"}, "units": {"power": "W"}}


@pytest.fixture
def load(tmp_path):
    def load(text="", **changes):
        content = {
            k: v for k, v in {**PLANT, "sources": [SOURCE], **changes}.items() if v is not None
        }
        (tmp_path / "site.yaml").write_text(yaml.safe_dump(content) + text, "utf-8")
        return load_site(tmp_path / "site.yaml")

    return load


def test_the_kind_sets_the_defaults_and_the_capacity_the_unit(load):
    site = load()
    assert (site.resolution, site.horizon, site.target, site.unit) == ("30min", 8, "power", "kW")


def test_irradiance_is_the_target_where_there_is_no_power(load):
    source = {"path": "a.csv", "label": "end", "columns": {"irradiance": "G"}}
    assert load(sources=[source], capacity=None).target == "irradiance"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lattitude": 3}, "Did you mean 'latitude'"),
        ({"timezone": "Asia/Bankok"}, "Did you mean 'Asia/Bangkok'"),
        ({"timezone": "GMT+07:00"}, "IANA"),
        ({"capacity": 8}, "like 8 kW"),
        ({"capacity": None}, "capacity: a solar site needs"),
        ({"latitude": 100.5}, "latitude"),
        ({"resolution": "7min"}, "divides a day"),
        ({"resolution": "1 month"}, "does not suit a solar site"),
        ({"kind": "load"}, "no source measures it"),
        ({"sources": [{"path": "a.csv", "columns": {"power": "P"}}]}, r"sources\[1\].label"),
        ({"schedules": {"trian": "0 2 * * 1"}}, "Did you mean 'train'"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(load, changes, message):
    with pytest.raises(SiteError, match=message):
        load(**changes)


@pytest.mark.parametrize(
    "name", ["../up", "a/b", "a\\b", "=1+1", "<b>", "it's", "nul", "a.", "a\n", ""]
)
def test_a_name_that_could_leave_its_folder_or_be_run_is_refused(load, name):
    with pytest.raises(SiteError, match="cannot name a folder"):
        load(name=name)


@pytest.mark.parametrize("name", ["ฟ้าใส", "Roof 2.b", "hebei-07", 7])
def test_ordinary_names_are_kept(load, name):
    assert load(name=name).name == str(name)


def test_yaml_surprises_are_undone(load):
    site = load("country: NO\nschedules: {train: off}\nmodels: {forest: }\n")
    assert (site.country, site.schedules.train[0].cron, site.models) == (
        "NO",
        "off",
        {"forest": {}},
    )


def test_a_key_left_empty_is_named(load):
    with pytest.raises(SiteError, match="timezone: this key is empty"):
        load("timezone:\n", timezone=None)


def test_a_repeated_key_is_refused_by_line(load):
    with pytest.raises(SiteError, match=r"line \d+: the key 'name' is given twice"):
        load("name: other\n")


@pytest.mark.parametrize("content", [b"", b"time,power\n1,2\n", b"\xff\x00\xfe", b"a: [1"])
def test_something_else_is_not_a_site_file(tmp_path, content):
    (tmp_path / "site.yaml").write_bytes(content)
    with pytest.raises(SiteError, match=r"site\.yaml"):
        load_site(tmp_path / "site.yaml")
