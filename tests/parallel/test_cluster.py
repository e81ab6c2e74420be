"""On a Dask cluster of our own, on loopback."""

import logging
import os
import socket
import sys
import threading
from importlib import import_module
from pathlib import Path

import psutil
import pytest
from support import parallel_tasks as tasks
from support.commands import run
from support.study_models import SURVIVAL, write

import seabird
from seabird.errors import InputError
from seabird.parallel import Workers, cluster, jobs
from seabird.results.files import json_text

distributed = pytest.importorskip("distributed")

MODEL = SURVIVAL.partition("@variant short")[0]
FIT = ["base", "by_sex"]
WORK = {
    "study": lambda **k: seabird.load("m.sbm").study(fit=FIT, replicates=10, restarts=1, **k),
    "compare": lambda **k: seabird.compare("m.sbm", restarts=1, **k),
    "bootstrap": lambda **k: seabird.load("m.sbm").gof(bootstrap=20, **k),
    "restarts": lambda **k: seabird.load("m.sbm", "yearly").fit(restarts=12, **k),
}


def start_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # Dask always serves its health there
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )


@pytest.fixture(scope="module")
def dask():
    with start_cluster(2) as running, distributed.Client(running, set_as_default=False) as client:
        yield client


@pytest.fixture
def address(dask):
    dask.wait_for_workers(2, timeout=120)
    return dask.scheduler.address


@pytest.fixture
def hidden_files(dask, address, tmp_path, monkeypatch):
    """The paths are relative, and the workers are in another folder."""
    seabird.load(write(tmp_path, MODEL), "by_sex").simulate().save(tmp_path / "sim")
    write(tmp_path, MODEL.replace("release year < 6 = 60", "file sim/m_by_sex.bands.csv"))
    monkeypatch.chdir(tmp_path)
    yield
    Path("m.sbm").unlink()  # a worker that was restarted meanwhile starts in this folder


def document(result):
    return json_text(result.to_dict())


@pytest.mark.parametrize("work", WORK)
def test_results_equal_the_local_ones(dask, address, hidden_files, work):
    assert not any(dask.run(Path("m.sbm").exists).values())
    with distributed.get_task_stream(dask) as stream:
        remote = WORK[work](scheduler=address)
    assert sum("run_there" in task["key"] for task in stream.data) >= 4
    assert document(remote) == document(WORK[work](cores=1))


@pytest.mark.parametrize(
    "work",
    [name if name == "study" else pytest.param(name, marks=pytest.mark.slow) for name in WORK],
)
def test_results_are_the_same_when_workers_are_killed(dask, address, hidden_files, work):
    alive = [psutil.Process(pid) for pid in dask.run(os.getpid).values()]
    stages = {"study": "Replicates", "compare": "Fitting", "restarts": "Searching"}

    def kill_them(stage, done, total):
        while done and alive and stages.get(work, "Bootstrap") in stage:
            assert done < total
            alive.pop().kill()

    remote = WORK[work](scheduler=address, progress=kill_them)
    assert not alive
    assert document(remote) == document(WORK[work](cores=1))


def test_the_command_stores_replicates_on_this_machine(address, hidden_files):
    options = ("study", "m.sbm", "--replicates", 3, "--json")
    remote = run(*options, "--scheduler", address, "--out", "out")
    assert remote.json == run(*options, "--cores", 1, "--out", "here").json
    assert Path("out/m.base.study.jsonl").read_text().count("\n") == 4


def test_more_items_than_are_submitted_at_once(address, monkeypatch):
    monkeypatch.setattr(cluster, "_MOST_SUBMITTED", 3)
    items = [(1, seed) for seed in range(10)]
    found = Workers(scheduler=address).map(tasks.solve, 5, items)
    assert found == Workers(1).map(tasks.solve, 5, items)


def test_errors_arrive_whole(address):
    workers = Workers(scheduler=address)
    with pytest.raises(InputError) as refused:
        workers.map(tasks.fail, "input", [1])
    assert refused.value.problems == tasks.ERRORS["input"]().problems
    with pytest.raises(KeyError, match="absent") as bug:
        workers.map(tasks.fail, "bug", [1])
    assert "parallel_tasks.py" in bug.value.__notes__[0]
    with pytest.raises(RuntimeError, match="Awkward: hard to send"):
        workers.map(tasks.fail, "awkward", [1])


def test_a_worker_with_another_version_is_refused(address, monkeypatch):
    monkeypatch.setattr(jobs, "VERSION", "0.0.1")
    with pytest.raises(InputError, match="this machine has 0.0.1"):
        Workers(scheduler=address).map(tasks.solve, 5, [1])


def test_a_worker_without_seabird_is_refused(dask, address):
    def hide(hidden):
        for name in ("seabird.parallel.jobs", "seabird.parallel"):
            if hidden:
                sys.modules[f"hidden {name}"], sys.modules[name] = import_module(name), None
            else:
                sys.modules[name] = sys.modules.pop(f"hidden {name}")

    dask.run(hide, True)
    try:
        with pytest.raises(InputError, match="could not run a task: ModuleNotFoundError"):
            Workers(scheduler=address).map(tasks.solve, 5, [1])
    finally:
        dask.run(hide, False)


@pytest.mark.slow
def test_a_task_that_kills_every_worker(address):
    with pytest.raises(InputError, match="died on the same task"):
        Workers(scheduler=address).map(tasks.die, None, [1])


def test_a_scheduler_with_no_workers_that_then_stops(monkeypatch, caplog):
    monkeypatch.setattr(cluster, "_CONNECTION_SECONDS", 2)
    with start_cluster(0) as empty:

        def stop():
            tasks.wait_for(lambda: len(empty.scheduler.tasks) == 2)
            empty.close()

        stopper = threading.Thread(target=stop)
        stopper.start()
        with pytest.raises(InputError, match="stopped, or cancelled the work"):
            Workers(scheduler=empty.scheduler_address).map(tasks.solve, 5, [1])
        stopper.join()
    assert "Waiting for the first worker" in caplog.text


def test_an_unreachable_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECTION_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as closed:
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
    done = run("study", write(tmp_path), "--scheduler", address)
    assert done.status == 2
    assert done.err.startswith(f"cannot reach a Dask scheduler at '{address}'")


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install distributed"):
        Workers(scheduler="anywhere").map(tasks.solve, 5, [1])
