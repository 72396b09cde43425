import re
from datetime import UTC, datetime

import pytest
from made_sites import write_solar
from prefect import get_client
from prefect.client.schemas import filters

from fahsai import flows
from fahsai.flows.run_names import name_for
from fahsai.forecasting.site import load_site


@pytest.mark.parametrize("job", ["check", "train", "forecast", "monitor", "audit"])
def test_each_flows_run_is_named_for_its_site_and_time(prefect_server, tmp_path, workspace, job):
    site = write_solar(tmp_path)
    (tmp_path / "plant.csv").unlink()  # a run is named as it starts, so it need not get far
    getattr(flows, job)(site, workspace, return_state=True)
    with get_client(sync_client=True) as prefect:
        runs = prefect.read_flow_runs(flow_filter=filters.FlowFilter(name={"any_": [job]}))
    (name,) = (run.name for run in runs if run.parameters.get("workspace") == str(workspace))
    assert re.fullmatch(rf"roof {job} 20\d\d-\d\d-\d\d \d\d:\d\d", name)


def test_names_that_prefect_made_up_are_replaced_and_a_persons_are_kept(tmp_path):
    site, time = load_site(write_solar(tmp_path)), datetime(2024, 3, 1, 9, 30, tzinfo=UTC)
    for made_up in ("amber-otter", "Sleek-Otter", "gamma312-canis-majoris-cluster", "pi2-bohr"):
        assert name_for(site, "train", time, made_up) == "roof train 2024-03-01 10:30"
    for chosen in ("by hand", "Wide-Grid", "svr-grid-2", "beta"):
        assert name_for(site, "train", time, chosen) == chosen
