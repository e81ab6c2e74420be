"""The report and its figures."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import TYPE_CHECKING

from seabird.api import comparing
from seabird.api.arguments import check_counts
from seabird.api.sampling import Sampling
from seabird.errors import InputError, Problem, refusal
from seabird.parallel import Progress, no_progress
from seabird.results.result import Result

if TYPE_CHECKING:
    from seabird.present.report import Gathered, Report

Source = Result | str | PathLike[str]


class Reporting(Sampling):
    def report(
        self,
        *,
        results: Source | Iterable[Source] = (),
        compare: bool = True,
        figures: str | Sequence[str] = (),
        seed: int = 1,
        cores: int | None = None,
        scheduler: str | None = None,
        progress: Progress = no_progress,
    ) -> Report:
        """One HTML page, with its matplotlib figures by name in `.figures`. `.save()` writes it.

        `results` holds results of this model, and folders of saved ones. The latest fit and chain
        are used too, and the model is fitted if need be. Unless a comparison is among them,
        `compare` fits the file's variants. `figures` names formats to save: png, svg or pdf.
        """
        # Matplotlib takes a while to import, and most commands do without it.
        from seabird.present.figures.export import check_format
        from seabird.present.report.gathering import MADE_HERE, Gathered
        from seabird.present.report.result import Report

        formats = [each.lower() for each in ([figures] if isinstance(figures, str) else figures)]
        for each in formats:
            check_format(each)
        check_counts(seed=seed, cores=cores)
        sources: list[Source] = (
            [results]
            if isinstance(results, str) or not isinstance(results, Iterable)
            else [*results]
        )
        gathered = Gathered(self._compiled)
        for source in [*sources, *filter(None, [self._latest_fit, self._posterior])]:
            if isinstance(source, Result):
                gathered.add(source)
            elif not isinstance(source, str | PathLike):
                raise refusal(f"a report takes results and folders, not a {type(source).__name__}")
        gathered.search(each for each in sources if not isinstance(each, Result))
        if "fit" not in gathered.found and self._compiled.components:
            fit = self.fit(seed=seed, cores=cores, scheduler=scheduler, progress=progress)
            gathered.add(fit, MADE_HERE)
        wanted = compare and "compare" not in gathered.found
        if wanted and (comparison := self._variants(gathered, seed, cores, scheduler, progress)):
            gathered.add(comparison, MADE_HERE)
        return Report(gathered, seed=seed, compare=compare, formats=formats, progress=progress)

    def _variants(
        self,
        gathered: Gathered,
        seed: int,
        cores: int | None,
        scheduler: str | None,
        progress: Progress,
    ) -> Result | None:
        path = self._compiled.spec.path
        try:
            if len(gathered.variants) < 2 or not self._compiled.components:
                return None
            if not gathered.file_matches:
                hint = "Compare loaded models, and pass that comparison in 'results'."
                raise refusal("this model or its data differ from the files", hint=hint)
            return comparing.compare(
                path,
                c_hat=gathered.found["fit"].value.c_hat,
                seed=seed,
                cores=cores,
                scheduler=scheduler,
                progress=progress,
            )
        except InputError as error:
            gathered.skipped.append(Problem(f"the variants were not compared: {error}"))
            return None
