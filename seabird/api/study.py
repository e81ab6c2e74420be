"""The steps of `Model.simulate` and `Model.study`."""

from __future__ import annotations

from collections.abc import Sequence

from seabird.data.inputs import input_hashes, read_data
from seabird.errors import InputError, refusal
from seabird.likelihood.compiled import CompiledModel, compile_model
from seabird.likelihood.histories.data_set import capture_models, marked_birds
from seabird.model.loading import load_spec, sibling_names, sibling_spec


def simulates_from_a_fit(model: CompiledModel, values: str | None) -> bool:
    """Whether the true values are estimates. By default they are, if there are data to fit."""
    if values is not None:
        return values == "fit"
    histories = (marks.histories for marks in marked_birds(model.data_sets).values())
    resighted = any((each.events > 0).sum() > len(each.ids) for each in histories)
    return bool(model.free) and (resighted or not capture_models(model.data_sets))


def models_to_fit(
    generating: CompiledModel, requests: Sequence[str | CompiledModel]
) -> dict[str, CompiledModel]:
    """The models of a study by name. With no request, it fits the generating model."""
    fitted: dict[str, CompiledModel] = {}
    for request in dict.fromkeys(requests or [generating]):
        model = _named(generating, request) if isinstance(request, str) else request
        spec = model.spec
        same_file = spec.path.resolve() == generating.spec.path.resolve()
        name = spec.variant if same_file else f"{spec.path.stem.strip('<>')}:{spec.variant}"
        fitted[f"{name}#{len(fitted) + 1}" if name in fitted else name] = model
    return fitted


def _named(generating: CompiledModel, name: str) -> CompiledModel:
    own = generating.spec
    if name == own.variant:
        return generating
    file, _, variant = name.rpartition(":")
    if file.lower().endswith(".sbm"):
        return compile_model(load_spec(file, variant))
    if name.lower().endswith(".sbm") and name not in sibling_names(own):
        return compile_model(load_spec(name))
    spec = sibling_spec(own, name)
    if not _matches_its_files(generating):
        raise refusal(
            f"this model's data are not those in its files, which '{name}' would read",
            hint=f"Give fit=seabird.load(path, '{name}', data=...) in place of the name.",
        )
    return compile_model(spec)


def _matches_its_files(model: CompiledModel) -> bool:
    try:
        return input_hashes(model.spec, read_data(model.spec)) == model.inputs
    except InputError:
        return False
