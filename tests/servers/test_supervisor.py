import os
import socket
import sys

import pytest

from fahsai.forecasting.base.errors import StorageError
from fahsai.forecasting.storage.workspace import Workspace
from fahsai.servers.ports import HOST, claim_port
from fahsai.servers.supervisor import Service


def test_a_service_that_fails_to_start_gives_the_cause_of_this_start(tmp_path):
    (tmp_path / "failing.py").write_text("import sys; print(*sys.argv[1:], sep='\\n')")
    for lines, cause in [
        (["alembic.CommandError: no such revision", "Exiting."], "no such revision"),
        (["starting", "the port is taken"], "the port is taken"),
        (["no answer from http://ann:sesame@host"], r"no answer from http://\*\*\*@host"),
    ]:
        path = os.pathsep.join([str(tmp_path), *sys.path])
        service = Service("It", ["failing", *lines], Workspace(tmp_path), {"PYTHONPATH": path})
        service.start()
        with pytest.raises(StorageError, match=f"It did not start: {cause}\n"):
            service.wait_until(lambda: False)
        service.stop()
    assert "sesame" not in service.log.read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can reserve a port")
def test_a_port_that_was_found_free_stays_reserved_for_our_server():
    port = claim_port()
    with socket.socket() as other, pytest.raises(OSError):
        other.bind((HOST, port))
    with socket.create_server((HOST, port)) as ours:
        assert ours.getsockname()[1] == port
