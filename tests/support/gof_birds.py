"""A small simulator of capture histories, independent of the package's own."""

import numpy as np

from seabird.analyses.gof.classical import Encounters, multistate_tests, single_state_tests


def encounters(states, frequency=1, lost=False):
    """A negative frequency is a loss on capture, as in MARK."""
    states = np.asarray(states, np.int16)
    frequency = np.broadcast_to(frequency, len(states))
    return Encounters(
        states=states,
        frequency=np.abs(frequency),
        lost=lost | (frequency < 0),
        occasions=tuple(range(1, states.shape[1] + 1)),
        state_names=tuple(str(k + 1) for k in range(states.max(initial=1))),
    )


def simulate(
    seed,
    *,
    states=1,
    marked=150,
    occasions=7,
    new_survival=1.0,
    after_sighting=1.0,
    after_two=1.0,
    memory=0.0,
    loss=0.0,
):
    """Histories and losses. By default, rates depend only on occasion and state.

    `new_survival` multiplies survival after marking. `after_sighting` and `after_two` multiply
    detection one and two occasions after a sighting. `memory` is the chance of going back to the
    previous state, or if negative of avoiding it.
    """
    rng = np.random.default_rng(seed)
    first = np.repeat(np.arange(occasions - 1), marked * states)
    size = len(first)
    survival = rng.uniform(0.75, 0.9, (occasions, states))
    detection = rng.uniform(0.4, 0.6, (occasions, states))
    state, previous = rng.integers(states, size=(2, size))
    alive, lost = np.zeros((2, size), bool)
    seen = np.zeros((size, occasions), int)
    for now in range(occasions):
        if now:
            factor = np.where(first == now - 1, new_survival, 1)
            alive &= rng.random(size) < survival[now, state] * factor
            moved = np.where(rng.random(size) < 0.4, rng.integers(states, size=size), state)
            remembered = previous if memory > 0 else (previous + 1) % states
            previous, state = state, np.where(rng.random(size) < abs(memory), remembered, moved)
        chance = detection[now, state] * np.where(seen[:, now - 1], after_sighting, 1)
        chance *= np.where(seen[:, now - 2], after_two, 1)
        caught = (alive & (rng.random(size) < chance)) | (first == now)
        seen[caught, now] = state[caught] + 1
        lost |= caught & (rng.random(size) < loss)
        alive = (alive | caught) & ~lost
    return seen, lost


def cut_short(seen, follow):
    late = np.arange(seen.shape[1]) > (seen > 0).argmax(axis=1)[:, None] + follow
    return np.where(late, -1, seen)


def run(seen, lost=False):
    """The multistate tests if there are several states, and else the single-state ones."""
    data = encounters(seen, lost=lost)
    return multistate_tests(data) if seen.max() > 1 else single_state_tests(data)


def written(counts):
    """Encounters from `{"1.01": frequency}`."""
    rows = [[-1 if code == "." else int(code) for code in history] for history in counts]
    return encounters(rows, list(counts.values()))
