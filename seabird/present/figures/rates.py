"""Rates by year and by age, and those that are constant."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise

from matplotlib.figure import Figure

from seabird.estimation.ranges import UNIT, interval_limits
from seabird.language.expressions import Expression, Name, Operation
from seabird.language.writing import expression_text
from seabird.model.labels import Labels
from seabird.model.spec import ModelSpec, Move, Rule
from seabird.model.usage import names_used
from seabird.present.figures import style
from seabird.present.figures.curves import AXES, Curve, Point, curves_along, labelled, points_of
from seabird.present.figures.marks import Entries, draw_cells, key_to, kind_of, mark
from seabird.present.figures.sources import EstimateSource, intervals_text
from seabird.present.figures.style import Plot

_MOST_OVERLAID = 2
_MOST_CONSTANTS = 40
_TAIL = 4  # ages drawn after the last at which a rate changes


def rate_plots(source: EstimateSource) -> list[Plot]:
    """A figure for each rate that varies by year or age, and one for all the constant ones."""
    spec, plots, drawn = source.model.spec, [], set()
    for name, expression in _varying(spec):
        points = points_of(source, name, expression, in_use=True)
        for axis in AXES:
            curves = labelled(curves_along(source.model, points, axis), spec.labels)
            if not any(len({p.node for p in each.points.values()}) > 1 for each in curves):
                continue
            text = expression_text(expression)
            title = spec.labels.of(name) if name in spec.labels.texts else spec.labels.within(name)
            caption = f"{title}, by {AXES[axis].lower()}"
            caption += "." if text == name else f": {text}."
            if not all(point.fixed for point in points):
                caption += f" {intervals_text(source)}"
            for key, value in points[0].estimate.keys:
                if key in source.model.evaluator.covariates:
                    caption += f" At the mean {spec.labels.of(key)}, {value}."
            if any(key in AXES and key != axis for key, _ in points[0].estimate.keys):
                caption += " The labels say where each curve holds; not all may be drawn."
            is_probability = interval_limits(spec, expression) == UNIT
            draw = partial(rate, title, axis, curves, is_probability)
            plots.append(Plot(("rate", name, axis), caption, draw))
            drawn.add(name)
    constants = {
        cell.name: Point(source.estimates[cell.name], cell.node, False, cell)
        for cell in source.model.free
        if cell.role == "value" and cell.parameter not in drawn and 0 <= cell.low < cell.high <= 1
    }
    if 0 < len(constants) <= _MOST_CONSTANTS:
        caption = f"Probabilities that are not drawn by year or age. {intervals_text(source)}"
        plots.insert(
            0, Plot(("estimates",), caption, partial(probabilities, constants, spec.labels))
        )
    return plots


def _varying(spec: ModelSpec) -> Iterator[tuple[str, Expression]]:
    """Parameters, and the probabilities that definitions and lines make of them."""
    found: dict[str, Expression] = {name: Name(name) for name in spec.parameters}
    made: dict[str, Expression] = {name: Name(name) for name in spec.definitions}
    lines: list[tuple[str, Rule | Move]] = []
    for step in spec.cycle:
        lines += [(step.label, rule) for rule in step.rules if step.kind == "survival"]
        lines += [(step.label, move) for move in step.moves]
    lines += [("detection", line) for block in spec.mark_recaptures for line in block.detection]
    for label, line in lines:
        parts = line.value.walk() if line.value else ()
        linked = any(isinstance(e, Operation) and e.operator in ("logistic", "exp") for e in parts)
        if line.value and linked and line.value not in made.values():
            name = f"{label} of {expression_text(line.selector)}"
            if name in made:
                name += f" ({len(made)})"
            made[name] = line.value
    for name, expression in made.items():
        is_rate = name not in spec.definitions or interval_limits(spec, expression) == UNIT
        if is_rate and names_used(spec, expression) & {*spec.parameters}:
            found[name] = expression
    return ((n, e) for n, e in found.items() if names_used(spec, e) & {*AXES, "count("})


@style.house_style()
def rate(name: str, axis: str, curves: Sequence[Curve], is_probability: bool) -> Figure:
    title, apart = name, len(curves) > _MOST_OVERLAID
    if len(curves) > style.MOST_PANELS:
        title += f": the first {style.MOST_PANELS} of {len(curves)} sets of levels"
        curves = curves[: style.MOST_PANELS]
    names = [each.label for each in curves] if apart or len(curves) == 1 else [""]
    label = "Probability" if is_probability else "Value"
    across, end = AXES[axis], _last_change(curves) + _TAIL
    if axis != "year" and end + _TAIL < max(max(each.points) for each in curves):
        across += f" (no change past {end - _TAIL})"
        curves = [Curve(c.label, {k: p for k, p in c.points.items() if k <= end}) for c in curves]
    figure, panels = style.panels(title, across, label, names, sharex=True, sharey=True)
    entries: Entries = {}
    for index, curve in enumerate(curves):
        if len(panels) == len(curves):
            draw_cells(panels[index], curve)
        else:
            entries[curve.label] = draw_cells(panels[0], curve, index, 0.28 * (index - 0.5))
    style.whole_numbers(panels[0].xaxis, 5 if apart else 7)
    if is_probability:
        low, high = panels[0].get_ylim()
        margin = 0.04 * (high - low)
        panels[0].set_ylim(max(low, -margin), min(high, 1 + margin))
    style.legend(figure, entries | key_to({kind_of(p) for c in curves for p in c.points.values()}))
    return figure


def _last_change(curves: Sequence[Curve]) -> int:
    steps = (pair for curve in curves for pair in pairwise(curve.points.items()))
    return max((place for (_, a), (place, b) in steps if a.node != b.node), default=0)


@style.house_style()
def probabilities(points: Mapping[str, Point], labels: Labels) -> Figure:
    figure, [axes] = style.panels("Estimates", "Probability", "")
    for row, point in enumerate(points.values()):
        each = point.estimate
        if each.lower is not None and each.upper is not None:
            axes.hlines(row, each.lower, each.upper, color=style.BLUE, linewidth=1.2)
        if each.estimate is not None:
            axes.plot(each.estimate, row, **mark(kind_of(point)))
    style.name_the_rows(axes, [labels.of(name) for name in points])
    axes.set_xlim(-0.03, 1.03)
    style.legend(figure, key_to({kind_of(point) for point in points.values()}))
    return figure
