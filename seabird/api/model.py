"""A model with its data, and the commands as its methods.

Each method imports its own analysis, so that a small fit does not wait for the others to load.
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seabird.api.keywords import takes, with_keywords
from seabird.api.view import ModelView, view_of
from seabird.errors import refusal
from seabird.estimation.fit import Fit, fit_model
from seabird.likelihood.compiled import CompiledModel, compile_model
from seabird.likelihood.objective import ModelObjective
from seabird.model.loading import load_spec, parse_spec, variant_names, varied_spec
from seabird.model.spec import ModelSpec, Source
from seabird.model.variations import variation_text
from seabird.options.estimation import FitOptions, ProfileOptions, SampleOptions
from seabird.options.evidence import (
    CheckOptions,
    ClassesOptions,
    GofOptions,
    ReportOptions,
    RetroOptions,
)
from seabird.options.projection import MatrixOptions, ProjectOptions
from seabird.options.simulation import SimulateOptions, StudyOptions
from seabird.parallel import Workers

if TYPE_CHECKING:
    from seabird.analyses.check import Check
    from seabird.analyses.gof.classes import ClassProbabilities
    from seabird.analyses.gof.result import GoodnessOfFit
    from seabird.analyses.matrix import Matrix
    from seabird.analyses.project.projector import Projector
    from seabird.analyses.project.result import Projections
    from seabird.analyses.retro.result import Retrospective
    from seabird.analyses.simulate.result import Simulation
    from seabird.analyses.study import Study
    from seabird.api.projection import Estimates
    from seabird.estimation.mcmc import Posterior
    from seabird.estimation.profile import Profiles
    from seabird.present.report import Report


class Model:
    """One variant of a model, with its data. Its methods are the commands.

    It remembers its latest fit and chain. A method that needs estimates uses that fit, or else
    makes one. Nothing is printed, and nothing is written until you call a result's `save`.
    """

    def __init__(self, compiled: CompiledModel, frames: Mapping[str, Any] | None = None) -> None:
        # Copies, so that `vary` reads the same data even if the caller has since changed a frame.
        self._compiled, self._frames = compiled, copy.deepcopy(dict(frames or {}))
        self._latest_fit: Fit | None = None
        self._posterior: Posterior | None = None

    def __repr__(self) -> str:
        spec = self._compiled.spec
        return f"<Model {spec.path.name}:{spec.variant}, {len(self._compiled.free)} free cells>"

    @property
    def view(self) -> ModelView:
        """Its years, classes, steps, parameters and data sets, to read and not to change."""
        return view_of(self._compiled)

    def text(self, folder: str | PathLike[str] | None = None) -> str:
        """The model as valid input, with every variant, `@extends` and `@include` resolved.

        Data that were given from Python are not in it.

        Args:
            folder: Write the paths of data files relative to this. Default: absolute paths.
        """
        from seabird.model.resolved import model_text, resolved_blocks

        blocks = resolved_blocks(self._compiled.spec)
        return model_text(blocks, None if folder is None else Path(folder))

    def vary(self, name: str, text: str = "", **parameters: Mapping[str, Any]) -> Model:
        """A new model with some changes, as a `@variant` makes them. This one stays as it is.

        For example, `model.vary("both", phi={"by": "year"}, p={"formula": "sex"})`.

        Args:
            name: The new variant's name.
            text: Blocks, as they would stand under its `@variant`.
            parameters: For each parameter, its new keys. A value is text, a number, a list, or
                None for `none`. A list of texts for `fixed` or `prior` gives a line for each.
        """
        own = self._compiled.spec
        spec = varied_spec(own, name, variation_text(own, text, parameters))
        before, after = _sources(own), _sources(spec)
        frames = {
            label: frame
            for label, frame in self._frames.items()
            if label in after and after[label] in (before[label], None)
        }
        return Model(compile_model(spec, frames=frames), frames)

    def objective(self) -> ModelObjective:
        """What the MPD minimises, with `names`, `start` and `value_and_gradient(x)`."""
        return self._compiled.objective()

    @takes(CheckOptions)
    def check(self, options: CheckOptions) -> Check:
        """Say what was read, and list the classes, the cells and any warnings.

        Problems that would stop a fit are listed in the result's `problems`, and are not raised.
        """
        from seabird.analyses.check import check_model

        return check_model(self._compiled, options.year)

    @takes(FitOptions)
    def fit(self, options: FitOptions) -> Fit:
        """Find the MPD and its errors. Methods that need estimates then use this fit."""
        self._latest_fit = fit_model(self._compiled, options)
        return self._latest_fit

    def open_fit(self, path: str | PathLike[str]) -> Fit:
        """Use a saved fit. One that is out of date is refused.

        Args:
            path: The fit's JSON file, or its folder.
        """
        from seabird.estimation.stored import open_fit

        self._latest_fit = open_fit(path, self._compiled)
        return self._latest_fit

    @functools.partial(with_keywords, ProfileOptions)
    def profile(self, *names: str, options: ProfileOptions) -> Profiles:
        """Find profile intervals and curves.

        Args:
            names: Cells, parameters or reports. Default: every free cell.
        """
        from seabird.estimation.profile import profile_fit

        if not all(isinstance(name, str) for name in names):
            raise refusal("each name must be text", hint="For a list, write profile(*names).")
        return profile_fit(self._fit_for(options), names, options)

    @takes(SampleOptions)
    def sample(self, options: SampleOptions) -> Posterior:
        """Draw from the posterior by MCMC. The result's `save` writes the draws and tables."""
        from seabird.analyses.gof.bootstrap import MOST_REPLICATES, predictive_check
        from seabird.estimation.mcmc import sample_model
        from seabird.estimation.mcmc.classes import check_class_draws, class_tables

        checks, classes = int(options.checks), int(options.classes)
        if checks > MOST_REPLICATES:
            raise refusal(f"checks can use at most {MOST_REPLICATES:,} data sets, not {checks:,}")
        if classes:
            check_class_draws(self._compiled, classes)
        posterior = sample_model(self._compiled, options)
        if checks:
            points, workers = posterior.points(checks), Workers(options.cores)
            found = predictive_check(
                self._compiled, points, options.seed, workers, options.progress
            )
            tables = {"checks": found.table(), "replicates": found.replicate_table()}
            posterior = posterior.with_tables(tables, found.warnings)
        if classes:
            posterior = posterior.with_tables(class_tables(posterior, classes, options.progress))
        if not options.prior_only:
            self._posterior = posterior
        return posterior

    def open_chain(self, path: str | PathLike[str]) -> Posterior:
        """Use a saved run of `sample`. One that is out of date is refused.

        Args:
            path: The run's folder, or any of its files.
        """
        from seabird.estimation.mcmc import open_chain

        self._posterior = open_chain(path, self._compiled)
        return self._posterior

    @takes(GofOptions)
    def gof(self, options: GofOptions) -> GoodnessOfFit:
        """Test goodness of fit, and estimate c-hat. Only the further checks fit the model."""
        from seabird.api.gof import assess_fit

        return assess_fit(self._compiled, lambda: self._fit_for(options), options)

    @takes(RetroOptions)
    def retro(self, options: RetroOptions) -> Retrospective:
        """Refit with the last 1 to `years` years of every data set left out."""
        from seabird.analyses.retro.peels import fit_peels, last_years
        from seabird.analyses.retro.result import Retrospective

        last, *earlier = last_years(self._compiled, options.years)
        fit = self._latest_fit or self._new_fit(options, restarts=options.restarts)
        return Retrospective(fit, last, fit_peels(fit, earlier, options), options.seed)

    @takes(ClassesOptions)
    def classes(self, options: ClassesOptions) -> ClassProbabilities:
        """Each marked bird's probability of each class in each year, given all its records."""
        from seabird.analyses.gof.classes import ClassProbabilities
        from seabird.api.gof import check_has_histories

        check_has_histories(self._compiled)
        return ClassProbabilities(self._fit_for(options))

    @takes(SimulateOptions)
    def simulate(self, options: SimulateOptions) -> Simulation:
        """Simulate data on the design of the model's own, or of its `release` lines.

        The result's `save` writes the data, and a model file that reads them.
        """
        from seabird.analyses.simulate.result import simulate_replicates

        return simulate_replicates(self._compiled, self._generating_fit(options), options)

    @takes(StudyOptions)
    def study(self, options: StudyOptions) -> Study:
        """Simulate from this model many times, and fit each data set."""
        from seabird.analyses.study import check_replicates, run_study
        from seabird.api.study import models_to_fit

        check_replicates(options.replicates)
        wanted = [options.fit] if isinstance(options.fit, str | PathLike | Model) else options.fit
        requests = [each._compiled if isinstance(each, Model) else str(each) for each in wanted]
        fitted = models_to_fit(self._compiled, requests)
        return run_study(self._compiled, self._generating_fit(options), fitted, options)

    @takes(ProjectOptions)
    def project(self, options: ProjectOptions) -> Projections:
        """Project the population, with each scenario paired with the baseline.

        The options replace what the model's `@projection` says, and are written as they are there.
        """
        from seabird.api.projection import project_scenarios

        return project_scenarios(self._compiled, self._estimates(options), options)

    @takes(MatrixOptions)
    def matrix(self, options: MatrixOptions) -> Matrix:
        """Growth, structure, elasticities and a cohort's life, were one cycle repeated for ever."""
        from seabird.analyses.matrix import analyse_matrix
        from seabird.api.projection import draw_parameters

        parameters = draw_parameters(self._compiled, self._estimates(options), options)
        return analyse_matrix(self._compiled, parameters, options)

    @takes(ReportOptions)
    def report(self, options: ReportOptions) -> Report:
        """A report, with its matplotlib figures by name in `.figures`. `.save()` writes it.

        The latest fit and chain are in it too, and the model is fitted if need be.
        """
        from seabird.api.report import make_report

        latest = [each for each in (self._latest_fit, self._posterior) if each is not None]
        return make_report(self._compiled, latest, lambda: self._new_fit(options), options)

    def _fit_for(self, options: object) -> Fit:
        """The latest fit, or else a new one."""
        return self._latest_fit or self._new_fit(options)

    def _new_fit(self, options: object, **more: Any) -> Fit:
        """A fit for another command, which lends it its seed, workers and progress."""
        lent = ("seed", "cores", "scheduler", "progress")
        shared = {name: getattr(options, name) for name in lent if hasattr(options, name)}
        return self.fit(**shared, **more)

    def _generating_fit(self, options: SimulateOptions | StudyOptions) -> Fit | None:
        """The fit to simulate from, or None for the values of `start` and `fixed`."""
        from seabird.api.study import simulates_from_a_fit

        if simulates_from_a_fit(self._compiled, options.values):
            return self._fit_for(options)
        return None

    def _projector(self, **keywords: Any) -> Projector:
        """The baseline of `project`, ready for any number of scenarios."""
        from seabird.api.projection import make_projector

        options = ProjectOptions(**keywords)
        return make_projector(self._compiled, self._estimates(options), options)

    def _estimates(self, options: object) -> Estimates:
        from seabird.api.projection import Estimates

        return Estimates(chain=self._posterior, fit=lambda: self._fit_for(options))


def _sources(spec: ModelSpec) -> dict[str, tuple[Path | None, str | None] | None]:
    """The file or inline table that each block of data names, by label."""
    sources: dict[str, Source | None] = {name: table.source for name, table in spec.tables.items()}
    sources |= {block.label: block.source for block in spec.mark_recaptures}
    sources |= {block.label: block.source for block in spec.observations}
    return {label: (each.path, each.text) if each else None for label, each in sources.items()}


def load(
    path: str | PathLike[str], variant: str = "base", data: Mapping[str, Any] | None = None
) -> Model:
    """Read and compile a model.

    Args:
        path: A model file.
        variant: The name of one of its variants.
        data: Maps a block's label to a pandas or polars frame, to use in place of its file.
    """
    if isinstance(path, str) and "\n" in path:
        raise refusal("this is text, and not a path", hint="For a model's text, use seabird.parse.")
    return Model(compile_model(load_spec(path, variant, data or ()), frames=data), data)


def parse(
    text: str,
    folder: str | PathLike[str] = ".",
    data: Mapping[str, Any] | None = None,
    variant: str = "base",
) -> Model:
    """Compile a model from its text. Its saved results are named `model.VARIANT...`.

    Args:
        text: What a model file would hold.
        folder: Where the paths in the text start from.
        data: Maps a block's label to a pandas or polars frame, to use in place of its file.
        variant: The name of one of its variants.
    """
    if not isinstance(text, str) or "@" not in text:
        raise refusal("this is not the text of a model", hint="For a file, use seabird.load(path).")
    spec = parse_spec(text, Path(folder) / "<model>", variant, data or ())
    return Model(compile_model(spec, frames=data), data)


def variants(path: str | PathLike[str]) -> tuple[str, ...]:
    """The names of a model file's variants, `base` first.

    Args:
        path: A model file.
    """
    return variant_names(path)
