"""Where the boxes, arrows and labels of a diagram go. All lengths are in inches."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np

from seabird.graph.arithmetic import Floats, Mask

Pair = tuple[int, int]

_STEPS = np.linspace(0, 1, 121)[:, None]
_MOST_PERMUTED = 7
_GAP = 0.05  # between an arrow and its box
_BENDS = (0.0, 0.1, -0.1, 0.2, -0.2, 0.32, -0.32, 0.45, -0.45)
_PLACES = (0.5, 0.42, 0.58, 0.35, 0.65, 0.28, 0.72, 0.21, 0.79, 0.15, 0.85)


def ring(sizes: Floats, pairs: Sequence[Pair], room: float) -> Floats:
    """The boxes' centres on an ellipse, with `room` for a label between neighbours."""
    count = len(sizes)
    width, height = sizes.max(axis=0)
    if count <= 2:
        return np.column_stack([np.arange(count) * (width + room + 0.7), np.zeros(count)])
    angles = np.pi - 2 * np.pi * np.argsort(_order(count, pairs)) / count
    angles -= {3: np.pi / 6, 4: np.pi / 4}.get(count, 0)
    chord = 2 * np.sin(np.pi / count)
    radii = np.array([width + room + 0.45, height + 1.75]) / chord
    radii *= {3: 1.25, 4: 1.25, 5: 1.1, 6: 1.0}.get(count, 0.85)
    return np.column_stack([np.cos(angles), np.sin(angles)]) * radii


def _order(count: int, pairs: Sequence[Pair]) -> Sequence[int]:
    """The order round the ring with the fewest crossings, and then the shortest arrows."""
    links = {frozenset(pair) for pair in pairs if pair[0] != pair[1]}

    def cost(order: Sequence[int]) -> float:
        ends = [sorted(order.index(box) for box in link) for link in links]
        crossings = sum(a < c < b < d or c < a < d < b for (a, b), (c, d) in combinations(ends, 2))
        return crossings + 0.2 * sum(min(b - a, count - b + a) for a, b in ends)

    if count > _MOST_PERMUTED:
        return range(count)
    return min(((0, *rest) for rest in permutations(range(1, count))), key=cost)


def inside(points: Floats, centre: Floats, size: Floats, margin: float = 0) -> Mask:
    return np.asarray((np.abs(points - centre) < size / 2 + margin).all(axis=-1))


def routes(centres: Floats, sizes: Floats, pairs: Sequence[Pair]) -> list[Floats]:
    """Points along each arrow. Arrows between the same two boxes bow apart."""
    found = []
    for index, (origin, target) in enumerate(pairs):
        earlier = pairs[:index].count((origin, target))
        if origin == target:
            path = _loop(centres, sizes, origin, earlier)
        else:
            twin = (target, origin) in pairs
            least = 0.3 * earlier + (0.15 if twin else 0)
            paths = (
                _bowed(centres[origin], centres[target], least + bend)
                for bend in _BENDS
                if bend >= 0 or not (twin or earlier)
            )
            others = np.delete(np.arange(len(centres)), [origin, target])
            path = min(
                paths, key=lambda p: inside(p[:, None], centres[others], sizes[others], 0.12).sum()
            )
        ends = [origin, target]
        found.append(path[~inside(path[:, None], centres[ends], sizes[ends], _GAP).any(axis=1)])
    return found


def _bowed(start: Floats, end: Floats, bend: float) -> Floats:
    across = (end - start)[::-1] * [-1, 1]
    across *= min(1, 4 / np.hypot(*across))
    return start + _STEPS * (end - start) + 2 * _STEPS * (1 - _STEPS) * bend * across


def _loop(centres: Floats, sizes: Floats, box: int, earlier: int) -> Floats:
    """The path from a box to itself: above or below it, or beside it where arrows crowd those."""
    offset = centres[box] - centres.mean(axis=0)
    out = np.array([0, 1 if offset[1] > -1e-6 else -1]) * (-1) ** earlier
    shift = np.sign(offset[0]) * max(sizes[box, 0] / 2 - 0.4, 0) if len(centres) > 2 else 0
    crowded = len(centres) not in (1, 2, 3, 4, 6)
    if crowded and not earlier and abs(offset[0]) > 0.75 * abs(centres[:, 0]).max():
        out, shift = np.array([np.sign(offset[0]), 0]), 0
    radius = 0.25 + 0.22 * (earlier // 2)
    centre = centres[box] + [shift, 0] + out * (sizes[box] / 2 + 0.62 * radius)
    angles = 2 * np.pi * _STEPS
    return centre - radius * (np.cos(angles) * out + np.sin(angles) * np.abs(out[::-1]))


class Labeller:
    """Finds each label a place on its arrow that hides no box, label or other arrow."""

    def __init__(self, centres: Floats, sizes: Floats, paths: Sequence[Floats]) -> None:
        self.centres, self.sizes, self._paths = centres, sizes, paths

    def place(self, arrow: int, size: Floats, loop: bool, insist: bool = False) -> Floats | None:
        path = self._paths[arrow]
        others = np.vstack([path[:2], path[-5:], *(p for p in self._paths if p is not path)])
        if loop:
            apex = path[len(path) // 2]
            out = apex - (path[0] + path[-1]) / 2
            out = np.round(out / np.hypot(*out))
            shifts = np.outer([0, -0.25, 0.25, -0.45, 0.45], out[::-1] * size)
            spots = list(apex + out * (size / 2 + 0.04) + shifts)
        else:
            spots = [path[int(share * len(path))] for share in _PLACES]

        def hidden(spot: Floats) -> int:
            overlaps = inside(spot, self.centres, self.sizes + size + [0.14, 0], 0.03).sum()
            return int(1000 * overlaps + inside(others, spot, size, 0.03).sum())

        best = min(spots, key=hidden)
        if hidden(best) and not insist:
            return None
        self.centres, self.sizes = np.vstack([self.centres, best]), np.vstack([self.sizes, size])
        return best
