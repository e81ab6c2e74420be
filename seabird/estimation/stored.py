"""Opening a saved fit."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

import numpy as np

from seabird.errors import Position, refusal
from seabird.estimation.fit import Fit
from seabird.estimation.mode import Mode, marginal_objective
from seabird.estimation.optimise.search import Minimum
from seabird.likelihood.compiled import CompiledModel
from seabird.results.provenance import read_document


def open_fit(path: str | PathLike[str], model: CompiledModel) -> Fit:
    """From a fit's JSON file, or the folder that holds it. A changed model or data is refused."""
    path, provenance = Path(path), model.provenance()
    if path.is_dir():
        path /= f"{provenance.stem(Fit.kind, path)}.json"
    document = read_document(path)
    provenance.check(document, Fit.kind, path)
    damaged = refusal(
        "this fit is damaged, or does not belong to this model",
        Position(str(path)),
        "Run 'seabird fit' again.",
    )
    try:
        search = document["search"]
        order = [search["names"].index(name) for name in model.objective().names]
        x, units = (np.array(search[key], float)[order] for key in ("x", "units"))
        best = Minimum(
            x=x,
            value=float(document["objective"]),
            converged=document["converged"] is True,
            iterations=int(search["iterations"]),
            promised=float(search["promised"] or 0),
        )
        searches = [(float(s["objective"]), bool(s["converged"])) for s in search["searches"]]
        seed, c_hat = int(document["seed"]), float(document["c_hat"])
    except (KeyError, TypeError, ValueError, IndexError, AttributeError):
        raise damaged from None
    usable = bool(searches) and x.ndim == units.ndim == 1 and (units > 0).all() and c_hat >= 1
    if not (
        usable
        and abs(marginal_objective(model, units).value_and_gradient(x)[0] - best.value) < 1e-3
    ):
        raise damaged
    return Fit(model, Mode(best=best, units=units, searches=tuple(searches)), seed, c_hat)
