"""A run on disk: NumPy's archive of plain arrays, one of which is a JSON header."""

from __future__ import annotations

import io
import itertools
import json
import zipfile
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from attrs import asdict

from seabird.errors import InputError, Position, Problem, refusal
from seabird.estimation.mcmc.metric import Metric
from seabird.estimation.mcmc.moves import STATISTICS, ChainState
from seabird.estimation.mcmc.run import SamplerRun
from seabird.estimation.mcmc.settings import SamplerSettings
from seabird.estimation.mcmc.target import Target
from seabird.likelihood.compiled import CompiledModel
from seabird.options.estimation import SampleOptions
from seabird.options.fields import whole
from seabird.results.files import json_text
from seabird.results.provenance import Provenance

KIND = "sample"
ENDING = "chain.npz"
_TABLES = (
    *("summary", "rates", "reports", "effects", "priors", "overlaps", "correlations"),
    *("criteria", "pointwise", "draws"),
)
_ON_REQUEST = ("checks", "replicates", "alive", "classes", "class_codes")
_ENDINGS = (*(f"{name}.csv" for name in (*_TABLES, *_ON_REQUEST)), "nc", "json")
_AGAIN = "Run 'seabird sample' again."
_DAMAGE = (
    *(zipfile.BadZipFile, EOFError, OSError, RuntimeError),
    *(ValueError, TypeError, LookupError, AttributeError, OverflowError),
)


def checkpoint_name(provenance: Provenance, kind: str, stored_in: Path | None = None) -> str:
    return f"{provenance.stem(kind, stored_in)}.{ENDING}"


def checkpoint_bytes(run: SamplerRun, model: CompiledModel) -> bytes:
    header = model.provenance(run.settings.seed).header(KIND) | {
        "settings": asdict(run.settings),
        "names": [cell.name for cell in model.free],
        "streams": [state.stream for state in run.states],
        "modes": run.modes,
        "finished": run.finished,
    }
    contents = io.BytesIO()
    np.savez(
        contents,
        header=np.frombuffer(json_text(header).encode(), np.uint8),
        x=run.x,
        statistics=run.statistics,
        log_steps=[state.log_step for state in run.states],
        **asdict(run.metric),
    )
    return contents.getvalue()


def read_checkpoint(path: Path, model: CompiledModel) -> tuple[SamplerRun, Target]:
    """Refuses a file that is damaged, or was made from another model or other data."""
    where = Position(str(path))
    damaged = refusal("this run is cut short or damaged", where, _AGAIN)
    try:
        contents = path.read_bytes()
    except OSError as error:
        raise refusal(f"cannot read this file: {error.strerror}", where) from None
    try:
        with np.load(io.BytesIO(contents), allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays.pop("header").tobytes())
    except _DAMAGE:
        raise damaged from None
    model.provenance().check(header, KIND, path)
    try:
        run = _run_of(header, {k: np.array(v, float, order="C") for k, v in arrays.items()})
    except _DAMAGE:
        raise damaged from None
    target = Target(model, run.settings.prior_only)
    if not _fits(run, header.get("names"), target):
        raise refusal("this run was drawn from another density than the model's", where, _AGAIN)
    return run, target


def _run_of(header: Any, arrays: dict[str, np.ndarray]) -> SamplerRun:
    SampleOptions(**header["settings"])  # refuses a value that is out of range
    settings, x = SamplerSettings(**header["settings"]), arrays["x"]
    (_, iterations, cells), axes = x.shape, len(arrays["excess"])
    shapes = {
        "x": (settings.chains, iterations, cells),
        "statistics": (settings.chains, iterations, len(STATISTICS)),
        "log_steps": (settings.chains,),
        "scales": (cells,),
        "axes": (axes, cells),
        "excess": (axes,),
    }
    finished = whole(header["finished"], "draws", 0)
    sound = all(arrays[k].shape == v and np.isfinite(arrays[k]).all() for k, v in shapes.items())
    if not sound or finished > max(0, iterations - settings.warmup):
        raise ValueError
    ends = zip(x[:, -1], arrays["log_steps"].tolist(), header["streams"], strict=True)
    states = tuple(ChainState(*end) for end in ends)
    for state in states:
        state.generator()  # fails if the state is not one
    return SamplerRun(
        settings=settings,
        states=states,
        metric=Metric(arrays["scales"], arrays["axes"], arrays["excess"]),
        x=x,
        statistics=arrays["statistics"],
        modes=int(header["modes"]),
        finished=finished,
    )


def _fits(run: SamplerRun, names: Any, target: Target) -> bool:
    """Would fail if another release had other cells, scales or default priors for the same file."""
    free = target.model.free
    if names != [cell.name for cell in free] or run.x.shape[2] != len(free):
        return False
    stored = run.statistics[:, -1, STATISTICS.index("value")]
    return np.allclose(target.program.values(run.x[:, -1])[:, 0], stored, rtol=1e-9, atol=1e-6)


def claim(
    folder: Path, model: CompiledModel, settings: SamplerSettings
) -> tuple[SamplerRun | None, list[Problem]]:
    """The run in a folder that has these settings. Any other is moved aside, with a warning."""
    path = folder / checkpoint_name(model.provenance(), settings.kind)
    if not path.is_file():
        return None, []
    try:
        run, _ = read_checkpoint(path, model)
    except InputError as error:
        reason = error.problems[0].message
    else:
        old, new = asdict(run.settings), asdict(settings)
        changes = [f"{key.replace('_', ' ')} {old[key]}" for key in old if old[key] != new[key]]
        if not changes:
            return run, []
        reason = f"this run had {', '.join(changes)}"
    # The checkpoint goes last, so that after a kill the next run finishes the move.
    place = _move_aside(folder, model, settings.kind, (*_ENDINGS, ENDING))
    hint = f"It was not used. Its files are now in {place}, which you may delete."
    return None, [Problem(reason, Position(str(path)), hint)]


def move_leftovers(
    folder: Path, model: CompiledModel, kind: str, new_tables: Collection[str]
) -> list[Problem]:
    """Moves aside the tables that a new result would not replace: they may be of other draws."""
    stem = model.provenance().stem(kind)
    endings = [f"{name}.csv" for name in _ON_REQUEST if name not in new_tables]
    if not (left := [each for each in endings if (folder / f"{stem}.{each}").is_file()]):
        return []
    place = _move_aside(folder, model, kind, left)
    message = f"an earlier result's {', '.join(left)} moved to {place}"
    return [Problem(message, hint="Give --checks or --classes again, for these draws.")]


def _move_aside(folder: Path, model: CompiledModel, kind: str, endings: Iterable[str]) -> Path:
    stem = model.provenance().stem(kind)
    places = (folder / "replaced" / f"{stem}.{number}" for number in itertools.count(1))
    place = next(each for each in places if not each.exists())
    inputs = {Path(each["path"]).resolve() for each in model.inputs}
    try:
        place.mkdir(parents=True)
        for path in (folder / f"{stem}.{ending}" for ending in endings):
            if path.is_file() and path.resolve() not in inputs:
                path.rename(place / path.name)
    except OSError as error:
        message = f"cannot move an earlier run out of the way: {error.strerror}"
        raise refusal(message, Position(str(place)), "Choose another folder with --out.") from None
    return place
