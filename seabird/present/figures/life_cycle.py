"""The life-cycle diagram. A label that has no room becomes a letter, explained underneath."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch, Polygon
from matplotlib.textpath import text_to_path

from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel
from seabird.model.labels import Labels
from seabird.present.figures import placing, style
from seabird.present.figures.life_graph import Arrow, Box, LifeGraph, life_graphs
from seabird.present.figures.style import Plot

MOST_BOXES = 24
_MOST_LABELS = 60
_LETTERS, _MOST_LINES = 24, 3  # of a label, or of a line in a box
_SIZE, _LINE = 8.5, 0.155  # points, and inches
_FILL = "#E3F0F8"
_NARROWEST = 4.2
_JOINED = re.compile(r"\b1 − |[-×−+*] |\bwhere | [<>=!]=? ")


def life_cycle_plots(model: CompiledModel) -> list[Plot]:
    plots, labels = [], model.spec.labels
    for number, graph in enumerate(life_graphs(model)):
        if not 0 < len(graph.boxes) <= MOST_BOXES:
            continue
        pooled = [labels.of(name) for name in model.classes.dimensions if name != graph.dimension]
        caption = "One year in the life of a bird."
        if graph.dimension:
            caption = "Each arrow is the chance that a surviving bird makes that move in a year."
        if any(arrow.recruits for arrow in graph.arrows):
            caption += " Dashed arrows are numbers of recruits."
        if pooled:
            caption += f" Rates may also differ by {', '.join(['year', *pooled[:-1]])}"
            caption += f" and {pooled[-1]}."
        if len(graph.arrows) > _MOST_LABELS:
            caption += " There are too many arrows to label."
        name = ("life_cycle", graph.dimension) if number else ("life_cycle",)
        title = f"Moves in {labels.of(graph.dimension)}" if number else "Life cycle"
        plots.append(Plot(name, caption, partial(life_cycle, _labelled(graph, labels), title)))
    return plots


def _labelled(graph: LifeGraph, labels: Labels) -> LifeGraph:
    return evolve(
        graph,
        boxes=[Box(labels.of(e.name), tuple(map(labels.within, e.lines))) for e in graph.boxes],
        arrows=[evolve(each, label=labels.within(each.label)) for each in graph.arrows],
    )


@style.house_style()
def life_cycle(graph: LifeGraph, title: str = "Life cycle") -> Figure:
    figure = style.Picture()
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    notes: list[str] = []
    names = [_wrapped(box.name)[:_MOST_LINES] for box in graph.boxes]
    bodies = [_body(box, notes) for box in graph.boxes]
    sizes = np.array([_box_size(name, body) for name, body in zip(names, bodies, strict=True)])
    pairs = [(arrow.origin, arrow.target) for arrow in graph.arrows]
    widths = [_size(_wrapped(a.label))[0] for a in graph.arrows if a.origin != a.target]
    centres = placing.ring(sizes, pairs, max([0.6, *widths]))
    paths = placing.routes(centres, sizes, pairs)
    for parts in zip(centres, sizes, names, bodies, strict=True):
        _draw_box(axes, *parts)
    for arrow, path in zip(graph.arrows, paths, strict=True):
        _draw_arrow(axes, arrow, path)
    labeller = placing.Labeller(centres, sizes, paths)
    if len(graph.arrows) <= _MOST_LABELS:
        _draw_labels(axes, graph.arrows, labeller, notes)
    corners = [labeller.centres + side * labeller.sizes / 2 for side in (-1, 1)]
    _frame(axes, np.vstack([*corners, *paths]), title, notes)
    return figure


def _wrapped(text: str, letters: int = _LETTERS) -> list[str]:
    """Text in lines, in which an operator stays with what follows it."""
    text = _JOINED.sub(lambda found: found[0].replace(" ", "\0"), text)
    lines = textwrap.wrap(text, letters, break_long_words=len(text) > 80, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def _font(bold: bool) -> dict[str, Any]:
    return {"size": _SIZE + 1, "weight": "bold"} if bold else {"size": _SIZE, "weight": "normal"}


def _size(lines: Sequence[str], bold: bool = False) -> Floats:
    """The width and height of some lines of text, in inches."""
    font = FontProperties(**_font(bold))
    with style.any_script():
        widths = [text_to_path.get_text_width_height_descent(t, font, False)[0] for t in lines]
    return np.array([max(widths, default=0) / 72 + 0.06, len(lines) * _LINE + 0.02])


def _letter(text: str, notes: list[str]) -> str:
    """The letter that stands for a text, which is added to the notes if it is new."""
    if text not in notes:
        notes.append(text)
    rounds, letter = divmod(notes.index(text), 26)
    return f"[{chr(ord('A') + letter)}{rounds or ''}]"


def _body(box: Box, notes: list[str]) -> list[str]:
    lines = []
    for text in box.lines:
        label, _, value = text.partition(": ")
        if len(_wrapped(text)) > _MOST_LINES - 1:
            text = f"{label}: {_letter(value, notes)}"
        lines += _wrapped(text)
    return lines if len(lines) <= 2 * _MOST_LINES else [_letter("; ".join(box.lines), notes)]


def _box_size(name: list[str], body: list[str]) -> Floats:
    head, rest = _size(name, bold=True), _size(body)
    return np.array([max(head[0], rest[0], 0.7) + 0.14, head[1] + rest[1] + 0.16])


def _draw_box(axes: Axes, centre: Floats, size: Floats, name: list[str], body: list[str]) -> None:
    axes.add_patch(_rounded(centre, size, 0.1, fc=_FILL, ec=style.BLUE, lw=1.2))
    top = centre[1] + (len(name) + len(body) - 1) * _LINE / 2
    for row, text in enumerate([*name, *body]):
        _write(axes, centre[0], top - row * _LINE, text, bold=row < len(name))


def _rounded(centre: Floats, size: Floats, radius: float, **look: Any) -> FancyBboxPatch:
    shape = f"round,pad=0,rounding_size={radius}"
    return FancyBboxPatch(tuple(centre - size / 2), size[0], size[1], shape, **look)


def _write(
    axes: Axes, x: float, y: float, text: str, bold: bool = False, align: str = "center"
) -> None:
    axes.text(x, y - 0.04, style.plain(text), ha=align, zorder=5, **_font(bold))


def _draw_arrow(axes: Axes, arrow: Arrow, path: Floats) -> None:
    colour = style.VERMILION if arrow.recruits else "#444444"
    shaft = path[: np.flatnonzero(np.hypot(*(path - path[-1]).T) > 0.1).max(initial=0) + 1]
    axes.plot(*shaft.T, color=colour, linewidth=1.1, linestyle="--" if arrow.recruits else "-")
    along = path[-1] - shaft[-1]
    across = along[::-1] * [-1, 1] * 0.04 / max(np.hypot(*along), 1e-9)
    axes.add_patch(
        Polygon([path[-1], shaft[-1] + across, shaft[-1] - across], color=colour, lw=0.5)
    )


def _draw_labels(
    axes: Axes, arrows: Sequence[Arrow], labeller: placing.Labeller, notes: list[str]
) -> None:
    """Labels the arrows. Labels that fit in full go first, so no mere letter takes their place."""
    labelled = [(index, arrow) for index, arrow in enumerate(arrows) if arrow.label]
    placed: dict[int, tuple[Floats | None, list[str]]] = {}
    for index, arrow in sorted(labelled, key=lambda each: -len(each[1].label)):
        for lines in (_wrapped(arrow.label, letters) for letters in (_LETTERS, 14)):
            if len(lines) <= _MOST_LINES and index not in placed:
                spot = labeller.place(index, _size(lines), arrow.origin == arrow.target)
                if spot is not None:
                    placed[index] = spot, lines
    for index, arrow in labelled:
        if index not in placed:
            lines = [arrow.label if len(arrow.label) <= 4 else _letter(arrow.label, notes)]
            loop = arrow.origin == arrow.target
            placed[index] = labeller.place(index, _size(lines), loop, insist=True), lines
    for spot, lines in placed.values():
        assert spot is not None
        axes.add_patch(_rounded(spot, _size(lines), 0.02, fc="white", lw=0, zorder=4))
        for row, text in enumerate(lines):
            _write(axes, spot[0], spot[1] + ((len(lines) - 1) / 2 - row) * _LINE, text)


def _frame(axes: Axes, points: Floats, title: str, notes: list[str]) -> None:
    """Sizes the figure so that a unit is an inch, with the title above and the notes below."""
    (left, bottom), (right, top) = points.min(axis=0) - 0.15, points.max(axis=0) + 0.15
    spare = max(_NARROWEST - (right - left), 0) / 2
    left, right = left - spare, right + spare
    _write(axes, (left + right) / 2, top + 0.1, textwrap.shorten(title, 45), bold=True)
    for note in list(notes):
        _write(axes, left + 0.15, bottom - 0.08, _letter(note, notes), align="left")
        for line in _wrapped(note, int((right - left - 0.7) * 14)):
            _write(axes, left + 0.5, bottom - 0.08, line, align="left")
            bottom -= _LINE + 0.02
    top += 0.3
    if notes:
        bottom -= 0.08
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.figure.set_size_inches(right - left, top - bottom)  # type: ignore[union-attr]
