"""Draws as CSV for R's posterior package, and as netCDF for ArviZ."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from seabird.graph.arithmetic import Floats
from seabird.results.files import csv_text, json_text

Draws = Mapping[str, np.ndarray]  # each by chain and draw


def draws_csv(draws: Mapping[str, Floats]) -> str:
    values = np.stack(list(draws.values()), axis=-1)
    lines = (
        f"{chain + 1},{draw + 1},{chain * len(rows) + draw + 1},{','.join(map(repr, row))}\n"
        for chain, rows in enumerate(values)
        for draw, row in enumerate(rows.tolist())
    )
    body = "".join(lines).replace("nan", "NA").replace("inf", "Inf")
    return csv_text([".chain", ".iteration", ".draw", *draws], []) + body


def netcdf(groups: Mapping[str, Draws], header: Mapping[str, Any]) -> bytes:
    """The entries `phi[...]` become one variable `phi`, which ArviZ labels with the same names."""
    import h5netcdf

    contents = io.BytesIO()
    with h5netcdf.File(contents, "w") as file:
        file.attrs["seabird"] = json_text(header)
        for title, draws in groups.items():
            group = file.create_group(title)
            group.attrs["inference_library"] = "seabird"
            group.attrs["inference_library_version"] = header["version"]
            chains, length = next(iter(draws.values())).shape
            _add_dimension(group, "chain", np.arange(chains))
            _add_dimension(group, "draw", np.arange(length))
            for name, cells in _variables(draws).items():
                _add_variable(group, f"{name}_" if name in ("chain", "draw") else name, cells)
    return contents.getvalue()


def _variables(draws: Draws) -> dict[str, dict[str, np.ndarray]]:
    variables: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for name, values in draws.items():
        variable, _, keys = name.partition("[")
        variables[variable.replace("/", "_")][keys.removesuffix("]")] = values
    return variables


def _add_dimension(group: Any, name: str, labels: np.ndarray) -> None:
    import h5py

    group.dimensions[name] = len(labels)
    kind = h5py.string_dtype() if labels.dtype == object else labels.dtype
    group.create_variable(name, (name,), kind)[:] = labels


def _add_variable(group: Any, name: str, cells: Mapping[str, np.ndarray]) -> None:
    dimensions, values = ["chain", "draw"], np.stack(list(cells.values()), axis=-1)
    if list(cells) == [""]:
        values = values[..., 0]
    else:
        dimensions.append(f"{name}.keys")
        _add_dimension(group, dimensions[-1], np.array(list(cells), object))
    if values.dtype == bool:  # which netCDF lacks; this is how xarray stores one
        group.create_variable(name, dimensions, data=values.astype(np.int8)).attrs["dtype"] = "bool"
    else:
        group.create_variable(name, dimensions, data=values)
