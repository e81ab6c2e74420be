"""Where features meet, a command gives a result or a refusal, and never a traceback."""

import re

import pytest
from support.commands import run
from support.random_colonies import random_colony_model
from support.random_cycles import random_cycle
from support.random_models import random_abundance_model, random_model
from support.random_whole_birds import random_whole_bird_trial

COMMANDS = [
    "check --year 2003",
    "fit --restarts 0 --max-iterations 40 --cores 1 --out out",
    "simulate --out simulated",
    "gof --diagnostics --classes --cores 1",
    "sample --draws 12 --warmup 12 --chains 1 --checks 2 --cores 1 --out chain",
    "project --chain chain --years 3 --draws 12 --out chain",
    "project --fit out --years 3 --draws 12 --rates random --demographic",
    "matrix --chain chain --draws 12 --out chain",
    "study --replicates 1 --restarts 0 --cores 1",
    "report --results chain --results out --cores 1 --format xlsx",
]


def with_bird_effects(seed):
    text = re.sub(r"(  detection .*? = )(.*)", r"\1bold * (\2)", random_abundance_model(seed))
    return text + "@parameter bold\n  formula random(bird)\n"


def whole_birds(seed):
    return next(iter(random_whole_bird_trial(seed).spec.texts.values()))


def two_sexes(seed):
    return random_cycle(seed)[0].replace("@population", "@population\n  demographic yes")


KINDS = [random_model, random_colony_model, random_abundance_model]
KINDS += [with_bird_effects, whole_birds, two_sexes]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_no_command_crashes(kind, seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.sbm").write_text(kind(seed), encoding="utf-8")
    for command in COMMANDS:
        name, *options = command.split()
        done = run(name, "model.sbm", *options)
        assert done.status in (0, 2, 3), f"{command}\n{done.err}"
        assert "No such option" not in done.err
