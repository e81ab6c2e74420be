"""Histories for MARK, and models from the files of NIWA's SeaBird."""

from __future__ import annotations

from pathlib import Path

from seabird.analyses.convert.niwa_model import model_from_sbd
from seabird.data.writing import inp_text, lost_in_export
from seabird.errors import Position, refusal
from seabird.likelihood.compiled import compile_model
from seabird.likelihood.histories.data_set import marked_birds
from seabird.model.loading import load_spec
from seabird.results.files import refuse_to_replace, safe_name, write_files

Converted = tuple[dict[str, str], list[str]]  # the text of each file, and warnings


def convert_files(files: list[Path], out: Path, variant: str) -> tuple[list[Path], list[str]]:
    """Writes into the folder `out`, or to that one file. Returns the paths, and any warnings."""
    exporting = any(path.suffix.lower() == ".sbm" for path in files)
    if exporting and len(files) > 1:
        raise refusal("give one model to export, or SeaBird's files to convert, but not both")
    named = out.suffix.lower() in (".inp", ".sbm")
    suffix = ".inp" if exporting else ".sbm"
    if named and out.suffix.lower() != suffix:
        raise refusal(f"these files convert to {suffix}, not {out.suffix}", Position(str(out)))
    folder = out.parent if named else out
    texts, warnings = _to_mark(files[0], variant) if exporting else _to_model(files, folder)
    if named:
        if len(texts) > 1:
            raise refusal(f"this model gives {len(texts)} files", hint="Give --out a folder.")
        texts = {out.name: texts.popitem()[1]}
    for name, text in texts.items():
        refuse_to_replace(folder / name, text)
    return write_files(folder, texts, inputs=files), warnings


def _to_model(files: list[Path], folder: Path) -> Converted:
    conversion = model_from_sbd(files, folder)
    return {"model.sbm": conversion.text}, list(conversion.warnings)


def _to_mark(path: Path, variant: str) -> Converted:
    """Only the birds that a fit would use, so that the two programs can be compared."""
    model = compile_model(load_spec(path, variant))
    if not marked_birds(model.data_sets):
        raise refusal("this model has no capture histories to export", Position(str(path)))
    texts, warnings = {}, [str(problem) for problem in model.warnings]
    for label, marks in marked_birds(model.data_sets).items():
        block = marks.capture.block
        texts[f"{safe_name(label)}.inp"] = inp_text(model.spec, block, marks.histories)
        warnings += lost_in_export(block, marks.histories)
        if marks.excluded:
            warnings.append(f"{label}: 'only' leaves out {marks.excluded:,} birds")
        if marks.dropped:
            warnings.append(f"{label}: {len(marks.dropped):,} impossible histories are left out")
    return texts, warnings
