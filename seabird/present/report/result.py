"""The result of `seabird report`."""

from __future__ import annotations

import html
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from matplotlib.figure import Figure

from seabird import kernel
from seabird.analyses.check import check_model
from seabird.analyses.check.cautions import findings
from seabird.errors import InputError, Problem
from seabird.estimation.fit import Fit
from seabird.estimation.mode import Mode
from seabird.estimation.optimise.search import Minimum
from seabird.likelihood.compiled import CompiledModel
from seabird.parallel import Progress, one_blas_thread
from seabird.present.commands import command_line
from seabird.present.figures.export import figure_bytes
from seabird.present.figures.style import MISSING_GLYPH, any_script
from seabird.present.report import of_other_runs, of_the_model
from seabird.present.report.gathering import Found, Gathered
from seabird.present.report.page import page
from seabird.present.report.section import Section
from seabird.results.files import safe_name, write_files
from seabird.results.result import Result
from seabird.results.table import Table
from seabird.version import VERSION

PAGE_ENDINGS = (".html", ".htm")
_DAMAGE = (KeyError, TypeError, ValueError, IndexError, AttributeError, StopIteration)


class Report(Result):
    """A report on a model. `html` is the page, and `figures` has its matplotlib figures by name."""

    kind: ClassVar[str] = "report"

    def __init__(
        self,
        gathered: Gathered,
        *,
        seed: int,
        compare: bool,
        formats: Sequence[str],
        progress: Progress,
    ) -> None:
        self._gathered, self._formats, self._compare = gathered, formats, compare
        model, found = gathered.model, gathered.found.get("fit")
        self._fit = fit = found.value if found else _without_data(model, seed)
        self.provenance, self.converged = model.provenance(seed), fit.converged
        check = check_model(model)
        # The fit already names the dropped birds, so only the findings are added.
        found_by_check = findings(model, check.reach)[1] if check.reach else check.warnings
        makers: dict[str, Callable[[], Section | None]] = {
            "the life cycle": partial(of_the_model.life_cycle, model),
            "the data": partial(of_the_model.data, model, check),
            "the comparison": partial(self._other, "compare"),
            "the estimates": partial(of_the_model.estimates, fit),
            "the rates": partial(of_the_model.rates, fit),
            "the population": partial(of_the_model.population, fit),
            "the sightings": partial(of_the_model.sightings, fit, seed, progress),
        }
        later = dict.fromkeys(["gof", "profile", "sample", "project", *gathered.found])
        makers |= {k: partial(self._other, k) for k in later if k not in ("fit", "compare")}
        with one_blas_thread(), any_script():
            self._sections = list(self._made(makers, progress))
        self._sections += [of_the_model.text(model.spec), self._reproduction()]
        self._cautions = list(dict.fromkeys([*fit.warnings, *found_by_check]))
        self.warnings = [*self._cautions, *gathered.skipped]
        self._drawn = [each for section in self._sections for each in section.figures]
        self.figures: dict[str, Figure] = {each.name: each.figure for each in self._drawn}

    @cached_property
    def html(self) -> str:
        spec = self._fit.model.spec
        return page(
            self._sections,
            title=spec.title or spec.path.name,
            subtitle=f"Variant '{spec.variant}' of {spec.path.name}",
            lines=self._status(),
            converged=self.converged,
            warnings=[str(each) for each in self._cautions],
            skipped=[str(each) for each in self._gathered.skipped],
            version=VERSION,
        )

    def content(self) -> dict[str, Any]:
        tables = {name: table.records() for name, table in self.tables().items()}
        return {"converged": self.converged, **tables}

    def tables(self) -> dict[str, Table]:
        figures = [{"name": each.name, "caption": each.plot.caption} for each in self._drawn]
        return {"figures": Table.of("Figures", figures, ()), "results": self._results()}

    def headline(self) -> list[str]:
        title, status, count = self._fit.headline()[0], self._status()[0], len(self.figures)
        figures = "1 figure" if count == 1 else f"{count} figures"
        return [f"Report of {title}", status, f"It has {figures}."]

    def files(self) -> dict[str, str | bytes]:
        return self._files(f"{self.provenance.stem(self.kind)}.html")

    def save(self, folder: str | PathLike[str]) -> list[Path]:
        """Into a folder, or under a name that ends in `.html`. Figures go in a folder beside it."""
        path = Path(folder)
        if path.suffix.lower() not in PAGE_ENDINGS:
            return super().save(path)
        inputs = [each["path"] for each in self.provenance.inputs]
        return write_files(path.parent, self._files(path.name), inputs)

    def _repr_html_(self) -> str:
        size = "width: 100%; height: 75vh; border: 0"
        return f'<iframe sandbox style="{size}" srcdoc="{html.escape(self.html)}"></iframe>'

    def _status(self) -> list[str]:
        if self._fit.model.components:
            return self._fit.headline()[1:]
        return ["There are no data, so nothing is fitted. Only what is fixed is shown."]

    def _files(self, name: str) -> dict[str, str | bytes]:
        files: dict[str, str | bytes] = {name: self.html}
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", MISSING_GLYPH)
            for each in self._drawn:
                stem = f"{Path(name).stem}.figures/{'.'.join(map(safe_name, each.plot.name))}"
                files |= {f"{stem}.{f}": figure_bytes(each.figure, f) for f in self._formats}
        lacking = any(re.match(MISSING_GLYPH, str(each.message)) for each in caught)
        if lacking and {*self._formats} - {"svg"}:
            message = "the figures' font lacks some letters, which are boxes in PNG and PDF files"
            problem = Problem(message, hint="The page and SVG files use the reader's own fonts.")
            self.warnings = list(dict.fromkeys([*self.warnings, problem]))
        return files

    def _made(
        self, makers: dict[str, Callable[[], Section | None]], progress: Progress
    ) -> Iterator[Section]:
        """Makes the sections. One that this model cannot give is left out, with a warning."""
        for done, (name, make) in enumerate(makers.items(), 1):
            try:
                if section := make():
                    yield section
            except (InputError, kernel.TooLarge) as error:
                reason = str(error) if isinstance(error, InputError) else "the model is too large"
                self._gathered.skipped.append(Problem(f"the report leaves out {name}: {reason}"))
            progress("Drawing", done, len(makers))

    def _other(self, kind: str) -> Section | None:
        if (found := self._gathered.found.get(kind)) is None:
            return None
        if isinstance(found.value, Result):
            return self._section_of(kind, found)
        try:
            return self._section_of(kind, found)
        except _DAMAGE:
            self._gathered.skip(Path(self._gathered.found.pop(kind).source), "it is damaged")
            return None

    def _section_of(self, kind: str, found: Found) -> Section:
        match kind:
            case "compare":
                return of_other_runs.comparison(found.document, self._fit, self._gathered.variants)
            case "gof":
                return of_other_runs.goodness_of_fit(found.document)
            case "profile":
                return of_other_runs.profiles(found.document)
            case "project":
                return of_other_runs.projections(found.document)
            case "sample":
                return of_other_runs.posterior(found.value)
        return of_other_runs.any_result(found.value)

    def _results(self) -> Table:
        found = self._gathered.found.items()
        records = [{"result": kind, "seed": each.seed, "from": each.source} for kind, each in found]
        return Table.of("Results used", records)

    def _reproduction(self) -> Section:
        about, found = self.provenance, self._gathered.found.values()
        words = ["seabird", "report", about.model, "--variant", about.variant]
        words += ["--seed", str(about.seed)]
        if not self._compare:
            words.append("--no-compare")
        for folder in dict.fromkeys(each.path.parent for each in found if each.path):
            words += ["--results", str(folder)]
        lines = [f"SeaBird {VERSION} made this report with the seed {about.seed}."]
        if any(each.path for each in found):
            lines.append("Each saved result records its own settings.")
        if self._gathered.from_python:
            lines.append("Some data or results came from Python: the command alone will not do.")
        return Section(
            "reproduce",
            "How to reproduce this",
            lines=[" ".join(lines)],
            tables=[self._results(), Table.of("Inputs, with their SHA-256", about.inputs)],
            listings=[("Command", command_line(words))],
        )


def _without_data(model: CompiledModel, seed: int) -> Fit:
    """A fit of a model with no data, whose fixed values still give rates and trajectories."""
    x = model.objective().start
    best = Minimum(x=x, value=0.0, converged=True, iterations=0, promised=0.0)
    return Fit(model, Mode(best=best, units=np.ones(len(x)), searches=((0.0, True),)), seed)
