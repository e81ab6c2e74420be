"""The result of `seabird report`."""

from __future__ import annotations

import html
import re
import warnings
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from matplotlib.figure import Figure

from seabird.analyses.compare.ranking import Comparison
from seabird.errors import InputError, Problem
from seabird.estimation.fit import Fit
from seabird.estimation.mode import Mode
from seabird.estimation.optimise.search import Minimum
from seabird.likelihood.compiled import CompiledModel
from seabird.model.labels import Labels
from seabird.model.loading import labels_with
from seabird.options.evidence import ReportOptions
from seabird.parallel import one_blas_thread
from seabird.present.figures.export import figure_bytes
from seabird.present.figures.sources import ChainEstimates
from seabird.present.figures.style import MISSING_GLYPH, any_script
from seabird.present.report.assembly import document_of, results_used
from seabird.present.report.document import Drawn, Lead
from seabird.present.report.formats import FORMAT_OF_ENDING, rendered
from seabird.present.report.gathering import Gathered
from seabird.present.report.subject import Subject
from seabird.results.files import safe_name, write_files
from seabird.results.result import Result
from seabird.results.table import Table


class Report(Result):
    """A report on a model. `html` is the page, and `figures` has its matplotlib figures by name."""

    kind: ClassVar[str] = "report"

    def __init__(self, gathered: Gathered, options: ReportOptions) -> None:
        self._gathered, self._options = gathered, options
        subject = _subject(gathered, options)
        self._fit, self.converged = subject.fit, subject.fit.converged
        self.provenance = gathered.model.provenance(options.seed)
        words = [] if options.compare else ["--no-compare"]
        words += [] if options.project else ["--no-project"]
        words += [word for each in options.formats for word in ("--format", each)]
        with one_blas_thread(), any_script():
            self._document, doubts = document_of(subject, gathered, words)
        known = {str(each): each for each in self._fit.warnings}
        self.warnings = [*(known.get(text) or Problem(text) for text in doubts), *gathered.skipped]
        self._drawn = [part for _, part in self._document.parts() if isinstance(part, Drawn)]
        self.figures: dict[str, Figure] = {each.name: each.figure for each in self._drawn}

    @cached_property
    def html(self) -> str:
        return str(rendered(self._document, "html"))

    def content(self) -> dict[str, Any]:
        tables = {name: table.records() for name, table in self.tables().items()}
        return {"converged": self.converged, "findings": self._findings(), **tables}

    def tables(self) -> dict[str, Table]:
        figures = [{"name": each.name, "caption": each.plot.caption} for each in self._drawn]
        used = results_used(self._gathered)
        return {"figures": Table.of("Figures", figures, ()), "results": used}

    def headline(self) -> list[str]:
        title, status = self._fit.headline()[:2]
        if not self._fit.model.components:
            status = "There are no data, so nothing is fitted. Only what is fixed is shown."
        return [f"Report of {title}", status, *self._findings()[:-1]]

    def files(self) -> dict[str, str | bytes]:
        return self._files(self.provenance.stem(self.kind), {})

    def save(self, folder: str | PathLike[str]) -> list[Path]:
        """Writes each format into a folder, and returns the paths.

        Args:
            folder: A folder, or a name that ends in `.html`, `.docx` or `.xlsx`. Any other formats
                and figures then go beside that file.
        """
        path = Path(folder)
        format = FORMAT_OF_ENDING.get(path.suffix.lower())
        if format is None:
            return super().save(path)
        inputs = [each["path"] for each in self.provenance.inputs]
        return write_files(path.parent, self._files(path.stem, {format: path.name}), inputs)

    def _repr_html_(self) -> str:
        size = "width: 100%; height: 75vh; border: 0"
        return f'<iframe sandbox style="{size}" srcdoc="{html.escape(self.html)}"></iframe>'

    def _findings(self) -> list[str]:
        """The paragraphs of the first page."""
        return [
            f"{part.opening} {part.rest}".strip() if isinstance(part, Lead) else part
            for part in self._document.sections[0].shown
            if isinstance(part, Lead | str)
        ]

    def _files(self, stem: str, named: dict[str, str]) -> dict[str, str | bytes]:
        names = {each: f"{stem}.{each}" for each in self._options.formats} | named
        files: dict[str, str | bytes] = {}
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", MISSING_GLYPH)
            for format, name in (names or {"html": f"{stem}.html"}).items():
                files[name] = self.html if format == "html" else rendered(self._document, format)
            for each in self._drawn:
                path = f"{stem}.figures/{'.'.join(map(safe_name, each.plot.name))}"
                for format in self._options.figures:
                    files[f"{path}.{format}"] = figure_bytes(each.figure, format)
        lacking = any(re.match(MISSING_GLYPH, str(each.message)) for each in caught)
        if lacking and {*self._options.figures, *names} & {"png", "pdf", "docx"}:
            problem = Problem(
                "the figures' font lacks some letters, which are boxes in PNG, PDF and Word files",
                hint="The page and SVG files use the reader's own fonts.",
            )
            self.warnings = list(dict.fromkeys([*self.warnings, problem]))
        return files


def _subject(gathered: Gathered, options: ReportOptions) -> Subject:
    model, found = gathered.model, gathered.found
    fit = found["fit"].value if "fit" in found else _without_data(model, options.seed)
    posterior = found["sample"].value if "sample" in found else None
    matrix, compared = found.get("matrix"), found["compare"].value if "compare" in found else None
    return Subject(
        model=model,
        fit=fit,
        posterior=posterior,
        source=ChainEstimates(posterior, fit) if posterior and posterior.converged else fit,
        labels=_labels(gathered),
        variants=gathered.variants,
        kinds=(*found, *(["contrast"] if matrix and matrix.document.get("contrast") else [])),
        compared=compared._candidates if isinstance(compared, Comparison) else {},
        seed=options.seed,
        progress=options.progress,
    )


def _labels(gathered: Gathered) -> Labels:
    """The model's, and those that came with scenarios given apart from it."""
    spec, projection = gathered.model.spec, gathered.found.get("project")
    text = projection.document.get("scenario_text") if projection else None
    try:
        return labels_with(spec, text) if isinstance(text, str) else spec.labels
    except InputError:
        return spec.labels


def _without_data(model: CompiledModel, seed: int) -> Fit:
    """A fit of a model with no data, whose fixed values still give rates and trajectories."""
    x = model.objective().start
    best = Minimum(x=x, value=0.0, converged=True, iterations=0, promised=0.0)
    return Fit(model, Mode(best=best, units=np.ones(len(x)), searches=((0.0, True),)), seed)
