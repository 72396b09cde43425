import numpy as np
import pandas as pd
import pytest
from audit_cases import (
    SOLAR,
    at,
    audited,
    demand,
    history_of,
    issued,
    named,
    sunshine,
)

from fahsai.forecasting.audit.analysis import audit_site, audit_tables
from fahsai.forecasting.audit.matching import match
from fahsai.forecasting.audit.options import AuditOptions, FileOptions
from fahsai.forecasting.audit.reading.files import read_forecasts
from fahsai.forecasting.audit.report.findings import summary
from fahsai.forecasting.base.errors import DataError, ReadError, SiteError
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import make_site

pytestmark = pytest.mark.filterwarnings("error")
HOUR = pd.Timedelta(hours=1)


def matched(history, table):
    return match(named(table)[0], history)


def said(audit, topic):
    return " ".join(finding.text for finding in summary([audit]) if finding.topic == topic)


def around_noon(values):
    return values.between_time("11:00", "12:00")


def test_scores_and_ramps_of_a_hand_worked_plant(tmp_path):
    power = sunshine(2)
    noon = slice(at("2024-03-01 11:00"), at("2024-03-01 12:00"))
    power[noon] = [6.0, 7.0, 5.0]
    table = issued(power[noon]).assign(issue_time=at("2024-03-01 10:15"), forecast=[7.0, 7.0, 3.0])
    tables = audit_tables([audited(history_of(tmp_path, power, **SOLAR), table)])
    scores = tables["scores"].set_index(["by", "group"])
    # Errors of +10, 0 and -20 % of 10 kW.
    expected = {"n": 3, "nrmse": (500 / 3) ** 0.5, "nmbe": -10 / 3, "nmae": 10, "mae": 1}
    expected |= {"variance": 1400 / 9, "skewness": -0.381802, "excess_kurtosis": -1.5}
    assert scores.loc[("all", "all"), list(expected)].to_dict() == pytest.approx(expected)
    assert scores.loc["step", "nmbe"].to_dict() == pytest.approx({"2": 10, "3": 0, "4": -20})
    assert scores.loc["time_of_day", "nrmse"].to_dict() == pytest.approx(
        {"11:00": 10, "11:30": 0, "12:00": 20}
    )
    assert scores.loc["month", "n"].to_dict() == {"2024-03": 3}
    assert list(tables["scores"])[:6] == ["model", "by", "group", "n", "nrmse", "nmbe"]
    # Forecast changes of 0 and -40 % against +10 and -20 %, each in 30 minutes.
    ramps = tables["ramps"].iloc[0]
    assert (ramps["n"], ramps["nrmse"], ramps["nmbe"]) == pytest.approx((2, 250**0.5 / 30, -0.5))
    assert "intervals" not in tables


def test_a_load_is_normalised_by_one_mean_in_every_group(tmp_path):
    load = demand(2)
    load.iloc[10:12] = [90.0, 110.0]
    table = issued(load[10:12]).assign(forecast=[93.0, 106.0])
    model = audited(history_of(tmp_path, load), table).models[0]
    assert model.overall["nrmse"] == pytest.approx(12.5**0.5)
    assert model.scores_by("time_of_day")["nmbe"].tolist() == pytest.approx([3, -4])
    assert model.ramps["nmbe"].iloc[0] == pytest.approx((13 - 20) / 60)  # across issues


def test_every_forecast_is_scored_or_counted(tmp_path):
    power = sunshine(2)
    history = history_of(tmp_path, power.drop(at("2024-03-01 12:00")), **SOLAR)
    starts = ["01 10:00", "01 10:30", "01 10:30", "01 11:00", "01 12:00", "01 23:00", "09 12:00"]
    start = pd.DatetimeIndex([*(at(f"2024-03-{text}") for text in starts), pd.NaT])
    table = pd.DataFrame({"issue_time": at("2024-03-01 10:15"), "start": start})
    table = table.assign(end=start + HOUR / 2, forecast=[1, 1, 2, np.nan, 1, 0, 1, 1])
    found = matched(history, table)
    assert {reason: count for reason, count in found.counts.items() if count} == {
        **{"read": 8, "no_time": 1, "empty": 1, "past": 1, "repeated": 1},
        **{"night": 1, "unmeasured": 2, "used": 1},
    }
    assert found.pairs[["step", "forecast"]].to_numpy().tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("logged", "length", "offset"),
    [("30min", "2h", 0), ("5min", "15min", 0), ("15min", "1h", 15), ("1h", "24h", 0)],
)
def test_targets_off_the_sites_grid_meet_the_mean_measured_over_them(
    tmp_path, logged, length, offset
):
    load = demand(4, logged)
    means = load.resample(length, offset=f"{offset}min").mean()[1:-1]
    pairs = matched(history_of(tmp_path, load), issued(means)).pairs
    assert pairs["observed"].tolist() == pytest.approx(means.tolist())


def test_a_long_target_with_a_gap_in_it_is_not_scored(tmp_path):
    load = demand(2)
    table = issued(load.resample("4h").mean())
    assert matched(history_of(tmp_path, load.drop(load.index[5])), table).counts["unmeasured"] == 1


def test_net_load_stays_net_off_the_grid(tmp_path):
    load = demand(2, "15min")
    source = {"path": "site.csv", "label": "start", "columns": {"load": "kw", "generation": "kw"}}
    pairs = matched(history_of(tmp_path, load, sources=[source]), issued(load)).pairs
    assert pairs["observed"].tolist() == [0] * len(load)


def test_forecasts_finer_than_the_meter_are_averaged_within_each_issue(tmp_path):
    quarters = pd.Series(
        np.arange(9.0), pd.date_range(at("2024-03-01 09:45"), periods=9, freq="15min")
    )
    table = issued(quarters).assign(issue_time=at("2024-03-01 09:40"))
    found = matched(history_of(tmp_path, demand(2)), table)
    assert found.pairs[["minute", "step", "forecast"]].to_numpy().tolist() == [
        [600, 1, 2.5],
        [660, 2, 6.5],
    ]
    assert (found.counts["incomplete"], found.counts["used"]) == (1, 8)


def test_a_week_ahead_counts_steps_from_the_issue(tmp_path):
    load = demand(9)
    table = issued(load[24:192]).assign(issue_time=at("2024-03-01 23:15"))
    assert matched(history_of(tmp_path, load), table).pairs["step"].tolist() == list(range(1, 169))


def test_versions_are_never_pooled_and_models_are_ranked_on_shared_targets(tmp_path):
    load = around_noon(whole := demand(4))
    table = pd.concat(
        [
            issued(load[:4] + 9, model="a", model_version="1"),
            issued(load[4:] + 2, model="a", model_version="2"),
            issued(load + np.repeat([0, 2.5], 4), model="b"),
        ]
    )
    audit = audited(history_of(tmp_path, whole), table)
    assert [model.name for model in audit.models] == ["a@2", "b", "a@1"]
    assert [model.overall["mbe"] for model in audit.models] == pytest.approx([2, 1.25, 9])
    assert audit.comparison.table["rmse"].tolist() == pytest.approx([2, 2.5])
    assert "a@2 has the lowest RMSE" in said(audit, "ranking")


def test_models_of_different_resolution_are_ranked_over_the_longer_targets(tmp_path):
    load = demand(2, "30min")
    zigzag = issued(load + np.tile([4, -2], 48), leads=[0]).assign(model="fine")
    hourly = issued(load.resample("1h").mean() + 2).assign(model="hourly")
    table = pd.concat([zigzag, hourly]).assign(issue_time=at("2024-02-29 12:00"))
    comparison = audited(history_of(tmp_path, load), table, coverage=0.99).comparison
    assert comparison.table.set_index("model")["rmse"].to_dict() == pytest.approx(
        {"fine": 1, "hourly": 2}
    )
    assert comparison.same_leads


@pytest.mark.parametrize(("spread", "chance"), [(1, True), (2, False)])
def test_a_lead_within_noise_is_called_chance(tmp_path, spread, chance):
    load = around_noon(whole := demand(30))
    noise = np.random.default_rng(3).normal(size=(2, len(load)))
    table = pd.concat(
        [issued(load + noise[0], model="a"), issued(load + spread * noise[1], model="b")]
    )
    audit = audited(history_of(tmp_path, whole), table, coverage=0.99)
    assert ("could be chance" in said(audit, "ranking")) == chance


def test_the_period_and_the_models_can_be_narrowed(tmp_path):
    history = history_of(tmp_path, load := demand(3))
    table = pd.concat([issued(load, model="one"), issued(load, model="two")])
    audit = audited(history, table, models=["two"], since="2024-03-02", until="2024-03-02T06:00")
    assert [(model.name, model.overall["n"]) for model in audit.models] == [("two", 6)]
    with pytest.raises(SiteError, match="Did you mean 'two'"):
        audited(history, table, models=["twoo"])


@pytest.mark.parametrize(
    ("keys", "values", "sign", "up", "down", "word"),
    [
        (SOLAR, sunshine, 1, 1, 0, "high"),
        (SOLAR, sunshine, -1, 0, 1, "low"),
        ({}, demand, 1, 0, 1, "high"),
        ({}, demand, -1, 1, 0, "low"),
    ],
)
def test_upward_reserve_covers_missing_sun_and_surplus_load(
    tmp_path, keys, values, sign, up, down, word
):
    measured = values(45)
    table = issued(around_noon(measured) + sign)
    audit = audited(history_of(tmp_path, measured, **keys), table)
    reserve = audit.models[0].reserve
    assert reserve["reserve_up"].to_numpy() == pytest.approx(up)
    assert reserve["reserve_down"].to_numpy() == pytest.approx(down)
    assert (reserve[["exceeded_up", "exceeded_down"]] == 0).all(axis=None)
    assert f"too {word} at all times" in said(audit, "bias")


def test_findings_name_the_hours_that_were_spoiled(tmp_path):
    load = demand(45)
    forecasts = load.between_time("09:00", "14:00")
    error = np.random.default_rng(1).normal(size=len(forecasts))
    error += np.select([forecasts.index.hour.isin([10, 11]), forecasts.index.hour == 14], [9, -3])
    audit = audited(history_of(tmp_path, load), issued(forecasts + error))
    assert "largest from 10:00 to 12:00," in said(audit, "large_errors")
    assert "too high from 10:00 to 12:00 (" in said(audit, "bias")
    assert "too low from 14:00 to 15:00 (" in said(audit, "bias")
    assert all(finding.level == "info" for finding in summary([audit]))


def test_a_wrong_clock_or_unit_is_noticed(tmp_path):
    history = history_of(tmp_path, load := demand(6))

    def audit_of(values):
        values.tz_localize(None).rename("forecast").to_csv(tmp_path / "f.csv", index_label="time")
        forecasts = read_forecasts(tmp_path / "f.csv", history.site, FileOptions())
        return audit_site(history, forecasts, AuditOptions(coverage=0.99))

    assert "moved 420 min later" in said(audit_of(load.tz_convert("UTC")), "clock")
    assert "2.0 times smaller" in said(audit_of(load / 2), "unit")
    assert not said(audit_of(load + 1), "clock")
    with pytest.raises(ReadError, match="--unit"):
        audit_of(1000 * load)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(issue_time=t["end"]), "--days-ahead 1"),
        (lambda t: t.assign(forecast=np.nan), "--column forecast"),
        (
            lambda t: t.assign(start=t["start"] + 900 * HOUR, end=t["end"] + 900 * HOUR),
            "2024-04-07",
        ),
        (lambda t: pd.concat([t, t.assign(forecast=1.0)]), "--column issue_time"),
    ],
)
def test_nothing_to_score_is_an_error_with_a_remedy(tmp_path, change, message):
    load = demand(2)
    with pytest.raises((DataError, ReadError), match=message):
        audited(history_of(tmp_path, load), change(issued(load)))


def test_a_few_days_give_whole_tables_and_a_warning(tmp_path):
    power = sunshine(3)
    noisy = power * np.random.default_rng(2).uniform(0.8, 1.2, len(power))
    audit = audited(history_of(tmp_path, power, **SOLAR), issued(noisy))
    tables = audit_tables([audit])
    assert all(table.notna().all(axis=None) for table in tables.values())
    assert tables["reserve"]["basis"].str.contains("pooled").all()
    assert "from only 3 days" in said(audit, "few_days")


def test_a_grid_operators_day_ahead_forecast(real_data, tmp_path):
    path = real_data / "exports" / "entsoe_total_load_2019.csv"
    raw = pd.read_csv(path).dropna()
    source = {"path": str(path), "label": "start", "columns": {"load": raw.columns[2]}}
    content = {"name": "fi", "kind": "load", "timezone": "Europe/Brussels", "sources": [source]}
    site = make_site(content, tmp_path / "fi.yaml")
    history = kind_of(site).prepare(site, read_sources(site))
    model = audit_site(history, read_forecasts(path, site, FileOptions()), AuditOptions()).models[0]
    sound = raw[np.isfinite(history.truth())]
    error, mean = sound.iloc[:, 1] - sound.iloc[:, 2], sound.iloc[:, 2].mean()
    assert model.overall["n"] == len(sound) > 8700
    assert model.overall["nrmse"] == pytest.approx(100 * (error**2).mean() ** 0.5 / mean)
    assert model.headline()["picp"] == pytest.approx(90, abs=3)
