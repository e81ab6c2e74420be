"""`seabird app` in a process of its own, on a free port of this computer."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from support.ctrl_c import press_ctrl_c, start_interruptible

ROOT = Path(__file__).resolve().parents[2]
CURRENT = "#results[aria-busy=false]"


@contextmanager
def served(folder, *arguments):
    """Gives the address that it prints. It must stop quietly when it is interrupted."""
    command = [sys.executable, "-c", "from seabird.cli.main import main; main()"]
    command += ["app", *map(str, arguments), "--port", "0"]
    paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    log = Path(folder) / "server.log"
    with log.open("w") as errors:
        process = start_interruptible(
            command,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": paths},
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        )
    with process:
        try:
            found = (re.search(r"http://127\.0\.0\.1:\d+/", line) for line in process.stdout)
            address = next(filter(None, found), None)
            assert address, log.read_text()
            yield address[0]
            press_ctrl_c(process)
            assert process.wait(30) == 0
        finally:
            process.kill()
    assert "Traceback" not in log.read_text(), log.read_text()
