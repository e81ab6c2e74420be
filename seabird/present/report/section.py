"""One part of a report, before it becomes HTML."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from attrs import field, frozen
from matplotlib.figure import Figure

from seabird.present.figures import style
from seabird.present.figures.style import Plot
from seabird.results.table import Table


@frozen(eq=False)
class Drawn:
    """A plot, and the figure that it drew."""

    plot: Plot
    figure: Figure

    @property
    def name(self) -> str:
        return ".".join(self.plot.name)


@frozen(eq=False)
class Section:
    """One part of a report. `details` are tables to fold away, and `listings` are headed texts."""

    key: str
    title: str
    lines: Sequence[str] = field(default=(), kw_only=True)
    warnings: Sequence[str] = field(default=(), kw_only=True)
    figures: Sequence[Drawn] = field(default=(), kw_only=True)
    tables: Sequence[Table] = field(default=(), kw_only=True)
    details: Sequence[Table] = field(default=(), kw_only=True)
    listings: Sequence[tuple[str, str]] = field(default=(), kw_only=True)


def drawn(plots: Iterable[Plot], converged: bool = True) -> list[Drawn]:
    """Draws plots. Each is stamped if it did not converge, since it may be copied elsewhere."""
    figures = [Drawn(plot, plot.draw()) for plot in plots]
    if converged:
        return figures
    with style.house_style():
        for each in figures:
            look = {"size": 26, "weight": "bold", "color": style.VERMILION, "alpha": 0.4}
            each.figure.text(0.5, 0.5, "NOT CONVERGED", look, ha="center", va="center", rotation=20)
    return figures
