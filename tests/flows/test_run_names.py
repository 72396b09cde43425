import re

import pytest
from made_sites import write_solar
from prefect import get_client
from prefect.client.schemas import filters

from fahsai import flows


@pytest.mark.parametrize("job", ["check", "train", "forecast", "monitor", "audit"])
def test_each_flows_run_is_named_for_its_site_and_time(prefect_server, tmp_path, workspace, job):
    site = write_solar(tmp_path)
    (tmp_path / "plant.csv").unlink()  # a run is named as it starts, so it need not get far
    getattr(flows, job)(site, workspace, return_state=True)
    with get_client(sync_client=True) as prefect:
        runs = prefect.read_flow_runs(flow_filter=filters.FlowFilter(name={"any_": [job]}))
    (name,) = (run.name for run in runs if run.parameters.get("workspace") == str(workspace))
    assert re.fullmatch(rf"roof {job} 20\d\d-\d\d-\d\d \d\d:\d\d", name)
