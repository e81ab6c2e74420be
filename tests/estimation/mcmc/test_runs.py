"""The same draws on any cores, after a kill, and when extended; and no stored run misused."""

import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support.ctrl_c import press_ctrl_c, start_interruptible
from support.small_models import CJS, compiled, write

import seabird
from seabird.errors import InputError
from seabird.estimation.mcmc import find_chain, open_chain, sample
from seabird.results.files import write_files
from tests.support.engines import sample_model

BY_YEAR = CJS + "@parameter phi\nby year\n"
SHORT = {"draws": 40, "warmup": 80}
CHAIN = "small.base.sample.chain.npz"
STORED = Path(__file__).parents[2] / "stored" / "sample"
both_samplers = pytest.mark.parametrize("sampler", ["nuts", "metropolis"])


@pytest.fixture
def model(tmp_path):
    return compiled(tmp_path, BY_YEAR)


@both_samplers
def test_the_same_draws_on_any_number_of_cores(model, sampler):
    first, *others = (
        sample_model(model, sampler=sampler, chains=6, cores=cores, **SHORT).x
        for cores in (1, 2, 4, 7)
    )
    assert all(np.array_equal(first, other) for other in others)
    assert len(np.unique(first[:, -1], axis=0)) == 6
    assert not np.array_equal(
        first, sample_model(model, sampler=sampler, chains=6, seed=2, **SHORT).x
    )


@both_samplers
def test_a_run_that_is_stopped_after_every_leg(tmp_path, model, sampler):
    legs = []

    def interrupt(stage, done, total):
        if stage != "Searching":
            legs.append(stage)
            if len(legs) % 3 == 0:
                raise KeyboardInterrupt

    for attempt in range(30):
        try:
            resumed = sample_model(
                model, sampler=sampler, checkpoint=tmp_path, progress=interrupt, **SHORT
            )
            break
        except KeyboardInterrupt:
            if attempt == 0:
                with pytest.raises(InputError, match="has not finished"):
                    open_chain(tmp_path, model)
    assert attempt > 5
    assert np.array_equal(resumed.x, sample_model(model, sampler=sampler, **SHORT).x)


@pytest.mark.parametrize("how", [subprocess.Popen.kill, press_ctrl_c])
def test_a_killed_command_resumes(tmp_path, model, how):
    command = [sys.executable, "-m", "seabird", "sample", model.spec.path, "--out", tmp_path]
    process = start_interruptible([*command, "--draws", "1000000", "--cores", "2"])
    try:
        while not (tmp_path / CHAIN).exists():
            assert process.poll() is None
            time.sleep(0.01)
        how(process)
        assert process.wait(60) != 0
    finally:
        process.kill()
    resumed = sample_model(model, draws=50, checkpoint=tmp_path)
    assert resumed.resumed_at > 0
    assert np.array_equal(resumed.x, sample_model(model, draws=50).x)


@both_samplers
def test_a_finished_run_is_extended_and_never_shortened(tmp_path, model, sampler):
    def run(draws, folder=tmp_path):
        return sample_model(model, sampler=sampler, draws=draws, warmup=80, checkpoint=folder)

    short, longer = run(30), run(75)
    assert longer.resumed_at == 110
    assert np.array_equal(longer.x, run(75, None).x)
    again = run(30)
    assert np.array_equal(again.x, short.x)
    assert "first 30 of the 75" in again.notes[0].message
    short.save(tmp_path)
    assert open_chain(tmp_path, model).x.shape[1] == 30
    assert run(75).resumed_at == 155


def test_the_default_run_goes_on_until_the_chains_mix(model, monkeypatch):
    monkeypatch.setattr(sample, "DEFAULT_DRAWS", (20, 1000, 2000))
    posterior = sample_model(model)
    assert posterior.converged
    assert np.array_equal(posterior.x, sample_model(model, draws=1000).x)


def _edit_the_data(folder):
    return compiled(folder, BY_YEAR.replace("1000 21", "1000 22")), {}


def _cut_short(folder):
    (folder / CHAIN).write_bytes((folder / CHAIN).read_bytes()[:-900])
    return compiled(folder, BY_YEAR), {}


def _flip_a_bit(folder):
    contents = bytearray((folder / CHAIN).read_bytes())
    contents[len(contents) // 3] ^= 1
    (folder / CHAIN).write_bytes(contents)
    return compiled(folder, BY_YEAR), {}


def _change_the_seed(folder):
    return compiled(folder, BY_YEAR), {"seed": 5}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (_edit_the_data, "out of date"),
        (_cut_short, "cut short or damaged"),
        (_flip_a_bit, "cut short or damaged"),
        (_change_the_seed, "had seed 1"),
    ],
)
def test_another_run_is_neither_used_nor_destroyed(tmp_path, model, change, reason):
    paths = sample_model(model, **SHORT).save(tmp_path)
    changed, settings = change(tmp_path)
    before = {path.name: path.read_bytes() for path in paths}
    if not settings:
        notes = []
        assert find_chain(tmp_path, changed, notes) is None
        assert reason in notes[0].message
        with pytest.raises(InputError, match=reason):
            open_chain(tmp_path, changed)
    posterior = sample_model(changed, checkpoint=tmp_path, **SHORT, **settings)
    assert reason in posterior.notes[0].message
    assert np.array_equal(posterior.x, sample_model(changed, **SHORT, **settings).x)
    moved = tmp_path / "replaced" / "small.base.sample.1"
    assert {path.name: path.read_bytes() for path in moved.iterdir()} == before


def test_a_run_of_another_density_is_refused(tmp_path, model):
    """As it would be if a later release changed a scale or a default prior."""
    sample_model(model, checkpoint=tmp_path, **SHORT)
    model.log_prior = model.graph.constant(0.5)
    with pytest.raises(InputError, match="another density"):
        open_chain(tmp_path, model)


def test_draws_from_the_prior_are_never_taken_for_the_posterior(tmp_path, model):
    paths = sample_model(model, prior_only=True, **SHORT).save(tmp_path)
    assert find_chain(tmp_path, model) is None
    with pytest.raises(InputError, match="prior alone"):
        open_chain(paths[-1], model)


def test_python_writes_nothing_unless_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write(tmp_path, CJS)
    model = seabird.load(path)
    posterior = model.sample(**SHORT)
    assert list(tmp_path.iterdir()) == [path]
    for saved in posterior.save("kept"):
        assert np.array_equal(model.open_chain(saved).x, posterior.x)


def test_a_run_in_the_first_format_opens_and_goes_on(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    model = seabird.load(tmp_path / "nests.sbm")
    stored = model.open_chain(tmp_path)
    written = np.loadtxt(tmp_path / "nests.base.sample.draws.csv", delimiter=",", skiprows=1)
    assert np.stack(list(stored.draws.values()), -1).reshape(-1, 2) == pytest.approx(written[:, 3:])
    longer = model.sample(chains=2, warmup=10, draws=20, target_accept=0.9, checkpoint=tmp_path)
    assert np.array_equal(longer.x[:, :10], stored.x)


def test_an_extended_run_does_not_keep_tables_of_its_earlier_draws(tmp_path):
    model, folder = seabird.load(write(tmp_path, CJS)), tmp_path / "out"
    model.sample(**SHORT, classes=2, cores=1, checkpoint=folder).save(folder)
    longer = model.sample(draws=60, warmup=80, cores=1, checkpoint=folder)
    assert set(longer.save(folder)) == set(folder.glob("small.*"))
    assert [path.name for path in folder.glob("replaced/*/*.classes.csv")] == [
        "small.base.sample.classes.csv"
    ]
    assert any("classes.csv" in each.message for each in longer.warnings)


def test_a_checkpoint_that_is_held_open_for_a_moment_does_not_end_the_run(
    model, tmp_path, monkeypatch
):
    attempts, replace = [], Path.replace

    def held_open(draft, target):
        if len(attempts) == 2:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    def counted(*arguments):
        attempts.append(arguments)
        return write_files(*arguments)

    monkeypatch.setattr(Path, "replace", held_open)
    monkeypatch.setattr(sample, "write_files", counted)
    monkeypatch.setattr(sample, "time", SimpleNamespace(monotonic=lambda: 1.0))
    monkeypatch.setattr(sample, "_SECONDS_BETWEEN_CHECKPOINTS", 0)
    drawn = sample_model(model, **SHORT, checkpoint=tmp_path)
    assert len(attempts) > 2
    assert np.array_equal(open_chain(tmp_path, model).x, drawn.x)
