"""The low, wide figure on a report's first page."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from attrs import frozen
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from seabird.present.figures import style
from seabird.present.figures.marks import Entries
from seabird.present.figures.style import Plot

_PANEL_WIDTH, _HEIGHT, _LEGEND_ROW, _MARGIN = 3.9, 1.6, 0.155, 0.1  # inches
_LETTERS = 66  # across a panel, in its legend


@frozen
class Panel:
    """A panel by year. `draw` fills its axes, and returns the entries of its legend."""

    title: str
    label: str
    caption: str
    draw: Callable[[Axes], Entries]


def summary_plot(panels: Sequence[Panel]) -> Plot:
    sides = ("Left: ", "Right: ") if len(panels) == 2 else ("",)
    caption = " ".join(side + each.caption for side, each in zip(sides, panels, strict=True))
    caption = f"{caption[0].upper()}{caption[1:]} Bands and bars are 95% intervals."
    return Plot(("findings",), caption, partial(summary, panels))


@style.house_style()
def summary(panels: Sequence[Panel]) -> Figure:
    figure = style.Picture((_PANEL_WIDTH * max(len(panels), 1.6), _HEIGHT), layout="constrained")
    most_rows = 0
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        entries = {name: each for name, each in panel.draw(axes).items() if name}
        axes.set_title(style.plain(panel.title, 42), loc="left", weight="bold")
        axes.set_ylabel(style.plain(panel.label, 18))
        axes.set_xlabel("Year", labelpad=1)
        axes.tick_params(labelsize=style.FONT_SIZE - 1)
        axes.grid(axis="y", color="#e6e6e6", linewidth=0.6)
        axes.yaxis.set_major_formatter(style.InFull())
        style.whole_numbers(axes.xaxis, 7)
        most_rows = max(most_rows, _legend(axes, entries))
    figure.set_figheight(_HEIGHT + _LEGEND_ROW * most_rows + _MARGIN)
    return figure


def _legend(axes: Axes, entries: Entries) -> int:
    """Puts a legend under a panel, and returns the lines that it takes."""
    if not entries:
        return 0
    labels = [style.plain(name, _LETTERS - 8) for name in entries]
    columns = max(1, _LETTERS // (5 + max(map(len, labels))))
    made = axes.legend(
        list(entries.values()),
        ["."] * len(labels),
        loc="upper left",
        bbox_to_anchor=(-0.15, 0),
        bbox_transform=axes.transAxes + ScaledTranslation(0, -0.33, axes.figure.dpi_scale_trans),
        ncols=columns,
        fontsize=style.FONT_SIZE - 1.5,
        labelspacing=0.25,
        columnspacing=1,
        borderpad=0,
        handlelength=1.6,
        handletextpad=0.5,
    )
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set_text(label)
    return -(-sum(label.count("\n") + 1 for label in labels) // columns)
