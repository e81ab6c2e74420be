import os
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest
from support import parallel_tasks as tasks
from support.ctrl_c import press_ctrl_c, start_interruptible
from threadpoolctl import threadpool_info, threadpool_limits

from seabird.errors import InputError
from seabird.parallel import Workers, local, one_blas_thread

# Like most users' scripts, it has no __main__ guard.
SCRIPT = """
import os, sys
sys.path.insert(0, {tests!r})
from support import parallel_tasks
from seabird.parallel import Workers
print("started", flush=True)
try:
    Workers(2).map(parallel_tasks.{task}, (os.getpid(), {folder!r}, 3), range(20))
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(local, "_WORTH_A_PROCESS", 0)
    monkeypatch.setattr(local, "_POLL_SECONDS", 0.01)


def helpers(folder):
    return [int(path.stem) for path in folder.glob("*.pid")]


def running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def is_worker(process):
    try:
        return "loky.backend.popen_loky" in str(process.cmdline())
    except (psutil.Error, OSError):  # it has just ended, or on Windows has not yet begun
        return False


def start_script(folder, task):
    text = SCRIPT.format(tests=str(Path(__file__).parents[1]), task=task, folder=str(folder))
    (folder / "script.py").write_text(text)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return start_interruptible([sys.executable, folder / "script.py"], **pipes)


def test_two_cores_give_the_results_of_one(tmp_path):
    seen = []
    shared = (os.getpid(), tmp_path, 120)
    found = Workers(2).map(tasks.solve_with_help, shared, range(40), lambda *a: seen.append(a), "s")
    assert [value for value, _ in found] == Workers(1).map(tasks.solve, 120, range(40))
    assert {pid for _, pid in found} == {os.getpid(), *helpers(tmp_path)}
    assert seen == [("s", done, 40) for done in range(41)]
    assert not any(map(psutil.pid_exists, helpers(tmp_path)))


def test_no_items_and_no_cores():
    assert Workers(2).map(tasks.solve, 3, []) == []
    with pytest.raises(InputError, match="1 or more, not 0"):
        Workers(0).map(tasks.solve, 3, [1])


def test_a_refusal_arrives_whole(tmp_path):
    with pytest.raises(InputError) as caught:
        Workers(2).map(tasks.fail_in_helper, (os.getpid(), tmp_path, "input"), range(2))
    assert caught.value.problems == tasks.ERRORS["input"]().problems
    assert not any(map(psutil.pid_exists, helpers(tmp_path)))


def test_the_item_of_a_process_that_dies_is_run_again(tmp_path):
    found = Workers(2).map(tasks.die_in_helper, (os.getpid(), tmp_path, 1), range(30))
    assert found == list(range(30))
    assert len(helpers(tmp_path)) == 2


def test_an_item_that_kills_two_processes_ends_the_run(tmp_path):
    with pytest.raises(InputError, match="died twice on the same task"):
        Workers(2).map(tasks.die_in_helper, (os.getpid(), tmp_path, 9), range(2))


def test_the_work_is_done_here_if_no_process_can_start(monkeypatch):
    tried = threading.Event()

    def refuse():
        tried.set()
        raise OSError("no semaphores")

    monkeypatch.setattr(local, "_Worker", refuse)
    outcomes = Workers(2).each(tasks.solve, 3, range(5))
    first = next(outcomes)
    assert tried.wait(60)
    assert [first, *outcomes] == list(Workers(1).each(tasks.solve, 3, range(5)))


def test_a_script_without_a_guard_runs_once_and_ends_quietly(tmp_path):
    script = start_script(tmp_path, "solve_with_help")
    assert script.communicate(timeout=120) == ("started\n", "")
    assert script.returncode == 0
    assert len(helpers(tmp_path)) == 1


@pytest.mark.parametrize("moment", ["starting", "working"])
def test_ctrl_c_stops_quietly_and_leaves_no_process(tmp_path, moment):
    script = start_script(tmp_path, "never_end")
    parent = psutil.Process(script.pid)
    if moment == "working":
        tasks.wait_for(lambda: helpers(tmp_path))
    else:
        tasks.wait_for(lambda: any(map(is_worker, parent.children(recursive=True))))
    children = parent.children(recursive=True)
    press_ctrl_c(script)
    assert script.communicate(timeout=120) == ("started\n", "")
    assert script.returncode == 130
    assert tasks.wait_for(lambda: not any(map(running, children)))


def test_workers_end_with_a_parent_that_is_killed(tmp_path):
    script = start_script(tmp_path, "never_end")
    tasks.wait_for(lambda: helpers(tmp_path))
    children = psutil.Process(script.pid).children(recursive=True)
    script.kill()
    script.communicate(timeout=120)
    assert tasks.wait_for(lambda: not any(map(running, children)))


def test_the_limit_on_threads_lasts_until_its_last_user_is_done():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    first, second = one_blas_thread(), one_blas_thread()
    with one_blas_thread():
        pass  # loads the libraries
    with threadpool_limits(2):
        before = threads()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() <= {1}
        second.__exit__(None, None, None)
        assert threads() == before
