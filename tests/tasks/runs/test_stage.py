"""What a failed run shows in Prefect."""

import urllib.error

import pytest
from prefect import flow, get_client
from prefect.client.schemas import filters

from fahsai.forecasting.base.errors import DataError
from fahsai.tasks.runs.prefect_internals import flush_prefect
from fahsai.tasks.runs.stage import stage

URL = "http://ann:sesame@host/api"


def caused_by_a_secret():
    error = KeyError("no answer")
    error.__cause__ = OSError(URL)
    return error


def failed_run(error):
    """The state's message and the errors in the log, of a flow whose task raises an error."""

    @stage("failing")
    def failing():
        raise error

    state = flow(lambda: failing(), name="failing")(return_state=True)
    flush_prefect()
    ours = filters.LogFilter(flow_run_id={"any_": [state.state_details.flow_run_id]})
    with get_client(sync_client=True) as client:
        return state.message, [log.message for log in client.read_logs(ours) if log.level >= 40]


def test_an_error_that_the_user_can_correct_has_no_traceback(prefect_server):
    message, log = failed_run(DataError("The file has 2 days. Give 14."))
    assert message.endswith("The file has 2 days. Give 14.")
    assert "The file has 2 days. Give 14." in log
    assert not any("Traceback" in line for line in log)


@pytest.mark.parametrize(
    "error", [ValueError(URL), urllib.error.URLError(URL), caused_by_a_secret()]
)
def test_any_other_error_has_a_traceback_without_secrets(prefect_server, error):
    message, log = failed_run(error)
    assert any("Traceback" in line for line in log)
    assert "sesame" not in "".join([message, *log])
