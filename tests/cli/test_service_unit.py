import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from fahsai.cli.main import app

MANUAL = Path(__file__).parents[2] / "docs" / "operations.md"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_accepts_the_manuals_unit_and_fahsai_its_command(tmp_path):
    (unit,) = re.findall(r"^```ini\n(.*?)^```", MANUAL.read_text("utf-8"), re.S | re.M)
    program, name, *arguments = shlex.split(re.search(r"ExecStart=(.*)", unit)[1])
    typer.main.get_command(app).commands[name].make_context(name, arguments)

    path = tmp_path / "fahsai.service"
    path.write_text(unit.replace(program, sys.executable))  # it checks that the program exists
    done = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert path.name not in done.stderr  # an unknown key or value is only a warning
