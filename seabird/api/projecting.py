"""Projections and matrix analysis."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from seabird import limits
from seabird.analyses.matrix import Matrix, analyse_matrix
from seabird.analyses.project.draws import Parameters
from seabird.analyses.project.prevention import PREVENTION, check_chance, deaths_to_prevent
from seabird.analyses.project.projector import Projector
from seabird.analyses.project.result import Projections
from seabird.analyses.project.settings import parameters_of, selector_of, settings_of
from seabird.api.sampling import Sampling
from seabird.errors import Position, near_miss, refusal
from seabird.language.decoding import decode
from seabird.model.loading import parse_scenarios
from seabird.parallel import Progress, no_progress

_SOURCES = ("hessian", "mpd", "chain")


class Projecting(Sampling):
    def project(
        self,
        *,
        years: int | None = None,
        scenarios: str | PathLike[str] | None = None,
        parameters: str | None = None,
        draws: int | None = None,
        rates: str | None = None,
        start: str | None = None,
        demographic: bool | None = None,
        thresholds: Sequence[str] = (),
        counting: str = "all",
        prevent: str | None = None,
        chance: float = 0.5,
        seed: int = 1,
        progress: Progress = no_progress,
    ) -> Projections:
        """Project the population, with each scenario paired with the baseline.

        `scenarios` is `@scenario` text, or a file of it, to add to the model's own. `parameters` is
        `hessian`, `mpd` or `chain`: by default the latest chain if there is one, or else the
        Hessian. `rates`, `start` and `thresholds` are written as in a `@projection`. With the
        selector `prevent`, finds the deaths to prevent for this `chance` of no decline.
        """
        spec, (text, path) = self._compiled.spec, _scenario_text(scenarios)
        chosen = {each.name: each for each in (*spec.scenarios, *parse_scenarios(spec, text, path))}
        if prevent is not None:
            check_chance(chance)
            selector_of(spec, prevent)
            if PREVENTION in chosen:
                message = f"'{PREVENTION}' names the scenario that prevents the deaths"
                raise refusal(message, chosen[PREVENTION].position, "Rename this one.")
        projector = self._projector(
            years=years,
            parameters=parameters,
            draws=draws,
            rates=rates,
            start=start,
            demographic=demographic,
            thresholds=thresholds,
            counting=counting,
            seed=seed,
            progress=progress,
        )
        outcomes = [projector.run(scenario, progress) for scenario in chosen.values()]
        prevention = None
        if prevent is not None:
            prevention = deaths_to_prevent(projector, prevent, chance, progress)
            found = parse_scenarios(spec, prevention.scenario_text(), "<prevention>")
            outcomes += [projector.run(scenario, progress) for scenario in found]
        return Projections(projector, outcomes, prevention, text)

    def matrix(
        self,
        *,
        year: int | str | None = None,
        entering: Sequence[str] = (),
        pairs: str | None = None,
        counting: str = "all",
        cohort: str | None = None,
        parameters: str | None = None,
        draws: int | None = None,
        seed: int = 1,
    ) -> Matrix:
        """Growth, structure, elasticities and a cohort's life, were one cycle repeated for ever.

        `year` is the year in which that cycle starts, or a range such as "2005:2013" for mean
        rates. `entering` has selectors, for the ages at first entry. `pairs` is an expression such
        as "count(breeder) / 2". `parameters` is as in `project`.
        """
        return analyse_matrix(
            self._compiled,
            self._parameters(parameters, draws, False, seed),
            year=year,
            entering=entering,
            pairs=pairs,
            counting=counting,
            cohort=cohort,
            seed=seed,
        )

    def _projector(
        self,
        *,
        years: int | None = None,
        parameters: str | None = None,
        draws: int | None = None,
        rates: str | None = None,
        start: str | None = None,
        demographic: bool | None = None,
        thresholds: Sequence[str] = (),
        counting: str = "all",
        seed: int = 1,
        progress: Progress = no_progress,
    ) -> Projector:
        """The baseline, ready for any number of scenarios."""
        model = self._compiled
        settings = settings_of(model.spec, years, rates, start, demographic, thresholds)
        selector_of(model.spec, counting)
        varies = settings.demographic or settings.rates in ("resample", "random")
        drawn = self._parameters(parameters, draws, varies, seed, progress)
        return Projector(model, drawn, settings, counting=counting, seed=seed, progress=progress)

    def _parameters(
        self,
        method: str | None,
        draws: int | None,
        varies: bool,
        seed: int,
        progress: Progress = no_progress,
    ) -> Parameters:
        model = self._compiled
        method = method or ("chain" if self._posterior else "hessian")
        if method not in _SOURCES:
            hint = near_miss(method, _SOURCES)
            raise refusal(
                f"parameters come from 'hessian', 'mpd' or 'chain', not '{method}'", hint=hint
            )
        if method == "chain" and model.free and self._posterior is None:
            hint = (
                "Run 'seabird sample' and give its folder with --chain; in Python, call sample()."
            )
            raise refusal("there is no chain to draw from", hint=hint)
        chain = self._posterior if method == "chain" else None
        return parameters_of(
            model,
            lambda: chain or self._fitted(seed, progress=progress),
            mpd=method == "mpd",
            draws=draws,
            varies=varies,
            seed=seed,
        )


def _scenario_text(given: str | PathLike[str] | None) -> tuple[str, str]:
    """The text, and what to call it in messages."""
    if not given or (isinstance(given, str) and ("\n" in given or given.lstrip()[:1] == "@")):
        return str(given or ""), "<scenarios>"
    try:
        with Path(given).open("rb") as stream:
            data = stream.read(4 * limits.MODEL_FILE_BYTES + 4)
    except OSError as error:
        raise refusal(f"cannot read this file: {error.strerror}", Position(str(given))) from None
    return decode(data, str(given))[0], str(given)
