"""What is wrong with a run, and what to do about it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from seabird.errors import Doubt, Problem
from seabird.estimation.cautions import listed
from seabird.estimation.chance import Estimated, neglected_chance
from seabird.estimation.mcmc.draws import PosteriorDraws
from seabird.estimation.mcmc.prior_effects import prior_effects
from seabird.estimation.mcmc.summary import ENOUGH_ESS, HIGHEST_R_HAT

_DISAGREEMENT = 1.1  # an R-hat that more draws seldom cure
_POINTS = 200  # that give the mean and the error of each expected count


def about_the_draws(posterior: PosteriorDraws) -> list[Problem]:
    """The warnings that may put the draws themselves in doubt."""
    found = [*_mixing(posterior), *_trajectories(posterior), *prior_effects(posterior)]
    if not posterior.settings.prior_only and posterior.mixing.r_hat[0] <= _DISAGREEMENT:
        found += neglected_chance(Estimated.from_draws(posterior.model, posterior.points(_POINTS)))
    return found


def about_the_summaries(posterior: PosteriorDraws) -> list[Problem]:
    return [*_undefined(posterior), *_pareto(posterior)]


def _mixing(posterior: PosteriorDraws) -> Iterator[Problem]:
    mixing, settings, draws = posterior.mixing, posterior.settings, posterior.x.shape[1]
    if posterior.modes > 1:
        yield Doubt(
            f"the search found {posterior.modes} separate modes, and chains were started in each",
            hint="Unless R-hat shows that they mixed, the draws give the modes arbitrary weights. "
            "Bounds or a prior can rule a mode out.",
            kind="not converged",
        )
    factor = np.clip(1.5 * ENOUGH_ESS / max(min(mixing.ess_bulk[0], mixing.ess_tail[0]), 1), 2, 20)
    longer = (
        f"Run again with --draws {1000 * int(np.ceil(draws * factor / 1000))} to extend this run"
    )
    if mixing.good:
        if mixing.ess_tail[0] < ENOUGH_ESS:
            message = f"tail ESS is only {mixing.ess_tail[0]:.0f} for {mixing.ess_tail[1]}"
            yield Problem(f"{message}, so the ends of its interval are rough", hint=f"{longer}.")
        return
    poor = [
        name
        for name, each in sorted(posterior.cells.items(), key=lambda item: item[1].ess_bulk or 0)
        if (each.ess_bulk or 0) < ENOUGH_ESS or (each.r_hat or np.inf) > HIGHEST_R_HAT
    ]
    hint = longer + (", or use --sampler nuts." if settings.sampler != "nuts" else ".")
    if mixing.r_hat[0] > _DISAGREEMENT:
        hint += (
            " If the chains still disagree, try a longer --warmup, and see whether 'seabird fit' "
            "names confounded cells or rival optima: those need a prior or a simpler model."
        )
    if settings.sampler == "nuts" and posterior.model.graph.has_switches:
        hint += " If a comparison makes the likelihood jump, use --sampler metropolis."
    message = f"bulk ESS is below {ENOUGH_ESS}, or R-hat above {HIGHEST_R_HAT}, for {listed(poor)}"
    yield Doubt(f"the chains have not mixed well: {message}", hint=hint, kind="not converged")


def _trajectories(posterior: PosteriorDraws) -> Iterator[Problem]:
    total = posterior.x.shape[0] * posterior.x.shape[1]
    if count := posterior.ended("diverged").sum():
        yield Doubt(
            f"{count} of {total} transitions diverged, so the draws may miss some region",
            hint=f"Try --target-accept {1 - (1 - posterior.settings.target_accept) / 5:.4g}. If "
            "that is not enough, give the least informed parameters priors.",
            kind="approximation" if posterior.converged else "not converged",
        )
    if count := posterior.ended("infeasible").sum():
        yield Problem(
            f"{count} of {total} transitions met values that the model rules out, such as a rate "
            "above 1, and count as divergences",
            hint="That slows the chains. 'bounds' or 'type shares' keep them inside such limits.",
        )
    if (count := posterior.ended("too_deep").sum()) > total / 100:
        yield Problem(
            f"{count} of {total} transitions were cut off at their greatest length",
            hint="That costs only time. A longer --warmup, or priors on confounded cells, helps.",
        )


def _undefined(posterior: PosteriorDraws) -> Iterator[Problem]:
    derived = {**posterior.rates, **posterior.reports}
    if names := [name for name, each in derived.items() if each.undefined]:
        yield Problem(f"some draws give no value, and are left out, for {listed(names)}")


def _pareto(posterior: PosteriorDraws) -> Iterator[Problem]:
    if (criteria := posterior.criteria) is None:
        return
    worst = np.argsort(-criteria.pareto_k, kind="stable")
    rows = worst[criteria.pareto_k[worst] > criteria.highest_good_k]
    if len(rows):
        names = listed([f"{criteria.labels[row]} ({criteria.ids[row]})" for row in rows])
        yield Problem(
            f"Pareto k is above {criteria.highest_good_k:.2g}, so LOO and WAIC are optimistic, "
            f"for {names}",
            hint="The posterior leans heavily on each of these. The estimates are not affected."
            + (" More --draws may be enough." if criteria.pareto_k.max() <= 0.7 else ""),
        )
