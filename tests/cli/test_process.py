"""The command as a process: its streams, its arguments, its memory and Ctrl-C."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from seabird.cli.common import deliver
from seabird.cli.main import expand_wildcards

MODEL = "@model\nyears 1:2\n@parameter p\n@observation\nn ~ binomial(9, p)\ndata\nyear n\n1 {}\n"
SEABIRD = [sys.executable, "-m", "seabird"]


def write_model(path, fledged=4):
    path.write_text(MODEL.format(fledged), encoding="utf-8")
    return path


def with_a_command(body):
    """The command line of a SeaBird whose only work is these statements."""
    script = [
        "import signal",
        "signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it",
        "from seabird.cli.main import app, main",
        "@app.command()",
        "def work():",
        *(f"    {line}" for line in body),
        "main()",
    ]
    return [sys.executable, "-c", "\n".join(script), "work"]


def test_redirected_text_is_utf8_whatever_the_code_page(tmp_path):
    write_model(tmp_path / "kōrero.sbm")
    western = os.environ | {"PYTHONIOENCODING": "cp1252"}
    for name, stream in [("kōrero.sbm", "stdout"), ("kōrero2.sbm", "stderr")]:
        done = subprocess.run(
            [*SEABIRD, "check", name], cwd=tmp_path, env=western, capture_output=True
        )
        assert name.encode() in getattr(done, stream)


@pytest.mark.parametrize("more", [[], ["--json"], ["--help"]])
def test_a_closed_pipe_is_a_quiet_exit_that_keeps_the_results(tmp_path, more):
    command = [*SEABIRD, "fit", write_model(tmp_path / "m.sbm"), "--out", tmp_path / "out", *more]
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
    assert (tmp_path / "out" / "m.base.fit.json").exists() == (more != ["--help"])


@pytest.mark.skipif(sys.platform != "linux", reason="needs a device that is always full")
@pytest.mark.parametrize("more", [[], ["--json"]])
def test_a_full_disk_is_one_line(tmp_path, more):
    command = [*SEABIRD, "fit", write_model(tmp_path / "m.sbm"), *more]
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    [line] = done.stderr.splitlines()
    assert done.returncode == 2 and "No space" in line and "incomplete" in line


def test_running_out_of_memory_is_one_line():
    command = with_a_command(["import numpy", "numpy.ones(2**58)"])
    done = subprocess.run(command, capture_output=True, text=True)
    [line] = done.stderr.splitlines()
    assert done.returncode == 2 and "out of memory" in line


def test_ctrl_c_ends_a_call_that_python_cannot_interrupt():
    body = [
        "import hashlib, threading",
        "threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()",
        "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)  # half an hour in one call",
    ]
    done = subprocess.run(with_a_command(body), capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (130, b"")


def test_work_is_saved_after_ctrl_c_however_long_that_takes():
    body = [
        "import time",
        "try: signal.raise_signal(signal.SIGINT)",
        "finally: time.sleep(1.5); print('saved')",
    ]
    done = subprocess.run(with_a_command(body), capture_output=True, timeout=120)
    assert (done.returncode, done.stdout.strip()) == (128 + signal.SIGINT, b"saved")


def test_ctrl_c_while_saving_does_not_compute_the_result_again(tmp_path):
    class Slow:
        """Has nothing but `save`, so showing it would fail."""

        def save(self, folder):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        deliver(Slow(), tmp_path, as_json=True)


def test_brackets_are_part_of_a_name_and_stars_are_patterns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ["m[1].sbm", "m1.sbm", "phi2"]:
        Path(name).touch()
    arguments = ["m[1].sbm", "phi[2001]", "m*.sbm", "none*"]
    assert expand_wildcards(arguments) == ["m[1].sbm", "phi[2001]", "m1.sbm", "m[1].sbm", "none*"]


def test_a_file_with_brackets_is_the_one_that_is_fitted(tmp_path):
    write_model(tmp_path / "m[1].sbm", fledged=3)
    write_model(tmp_path / "m1.sbm", fledged=6)
    done = subprocess.run([*SEABIRD, "fit", "m[1].sbm"], cwd=tmp_path, capture_output=True)
    assert b"0.333" in done.stdout
