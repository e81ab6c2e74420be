"""The look that all figures share, and the care that users' text needs in them."""

from __future__ import annotations

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import matplotlib.style
from attrs import frozen
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, FuncFormatter, MaxNLocator

# Okabe and Ito's colours, without the yellow, which is too pale for lines.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#666666"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
MARKERS = ("o", "s", "D", "P", "X", "h")
DASHES = ("-", "--", "-.", ":")
BAND = 0.2  # the opacity of an interval
FONT_SIZE = 9
MISSING_GLYPH = r"Glyph \d+ .*missing from"
MOST_PANELS = 12

_WIDTH, _HEIGHT, _PANEL_WIDTH, _PANEL_HEIGHT = 5.0, 3.2, 3.3, 2.2  # inches
_LETTERS_AN_INCH = 12.5
_LOCK = threading.RLock()  # matplotlib's settings belong to the whole process
_SETTINGS: dict[Any, Any] = {
    "font.size": FONT_SIZE,
    "axes.titlesize": FONT_SIZE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "figure.titlesize": FONT_SIZE + 1,
    "figure.titleweight": "bold",
    "figure.labelsize": FONT_SIZE,
    "legend.fontsize": FONT_SIZE - 0.5,
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "text.hinting": "none",
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "seabird",
}


class Picture(Figure):
    """A figure that Jupyter shows even where pyplot was never started."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        with house_style():
            self.savefig(stream, format="png", dpi=110)
        return stream.getvalue()


@frozen
class Plot:
    """A figure that is drawn when it is wanted. `name` has parts, such as `rate`, `phi`, `year`."""

    name: tuple[str, ...]
    caption: str
    draw: Callable[[], Figure]
    detail: bool = False  # a page may fold it away


@contextmanager
def house_style() -> Iterator[None]:
    """Our settings in place of the user's, which are put back. Also works as a decorator."""
    with _LOCK, matplotlib.style.context(["default", _SETTINGS]):
        yield


@contextmanager
def any_script() -> Iterator[None]:
    """Silences the warning about letters that the font lacks, for work in which they do no harm."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", MISSING_GLYPH)
        yield


def plain(text: str, width: float | None = None) -> str:
    """Text that is drawn as it was typed, in at most three lines of `width` letters."""
    text = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    if width:
        text = "\n".join(textwrap.wrap(text, int(width), max_lines=3, placeholder=" …"))
    return text.replace("$", r"\$")


def panels(
    title: str, x: str, y: str, names: Sequence[str] = ("",), **shared: bool
) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each name, and labelled axes."""
    count = len(names)
    columns = min(count, 2 if count == 4 else 3)
    rows = math.ceil(count / columns)
    size = (_PANEL_WIDTH * columns, _PANEL_HEIGHT * rows + 0.8) if count > 1 else (_WIDTH, _HEIGHT)
    figure = Picture(size, layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **shared).ravel().tolist()  # type: ignore[call-overload]
    for spare in grid[count:]:
        spare.remove()
    figure.suptitle(plain(title, size[0] * _LETTERS_AN_INCH * 0.85))
    for index, (axes, name) in enumerate(zip(grid, names, strict=False)):
        axes.set_title(plain(name, size[0] / columns * _LETTERS_AN_INCH * 0.85), loc="left")
        axes.tick_params(labelsize=FONT_SIZE - 0.5, labelbottom=True)
        axes.grid(axis="y", color="#e6e6e6", linewidth=0.6)
        axes.yaxis.set_major_formatter(InFull())
        if index + columns >= count:
            axes.set_xlabel(plain(x, 40))
        if index % columns == 0:
            axes.set_ylabel(plain(y, 30 if count == 1 else 24))
    return figure, grid[:count]


class InFull(Formatter):
    """Ticks with equally many decimals, and no offset or power that is written elsewhere."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Any) -> list[str]:
        ticks = [float(f"{round(value, 14) + 0.0:.10g}") for value in values]
        places = next((n for n in range(7) if all(round(t, n) == t for t in ticks)), None)
        short = places is not None and all(abs(tick) < 1e9 for tick in ticks)
        return [format(t, f",.{places}f" if short else ".8g").replace("-", "−") for t in ticks]


def whole_numbers(axis: Axis, most: int = 8) -> None:
    """Puts ticks only at whole numbers, for years and ages."""
    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0f}"))


def from_zero(axes: Axes) -> None:
    """Starts the vertical axis at zero, so that a change in numbers is seen in proportion."""
    if axes.dataLim.y0 >= 0:
        top = axes.dataLim.y1 * 1.06 or 1
        axes.set_ylim(-0.02 * top if axes.dataLim.y0 < 0.02 * top else 0, top)


def legend(figure: Figure, entries: Mapping[str, Any]) -> None:
    """Puts a legend below the panels, where it hides nothing. The figure grows to make room."""
    if not entries:
        return
    width = figure.get_figwidth()
    labels = [plain(label, (width - 1) * _LETTERS_AN_INCH) for label in entries]
    widths = [0.5 + max(map(len, each.split("\n"))) / _LETTERS_AN_INCH / 1.15 for each in labels]
    columns = len(labels) if sum(widths) < width else max(1, int(width / max(widths)))
    # Older matplotlibs leave out a label that starts with an underscore.
    made = figure.legend(
        list(entries.values()),
        ["."] * len(labels),
        loc="outside lower center",
        ncols=columns,
        columnspacing=1.2,
    )
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set_text(label)
    lines = sum(label.count("\n") + 1 for label in labels)
    figure.set_figheight(figure.get_figheight() + 0.19 * math.ceil(lines / columns))


def look(index: int) -> dict[str, Any]:
    """The colour and dashes of a line. Both differ between lines, for print in grey."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def name_the_rows(axes: Axes, names: Sequence[str]) -> None:
    """Names rows 0, 1, 2... from the top down, and gives the figure the height that they need."""
    texts = [plain(name, 36) for name in names]
    lines = max(text.count("\n") + 1 for text in texts)
    axes.set_yticks(range(len(texts)), texts)
    axes.set_ylim(len(texts) - 0.4, -0.6)
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.set_figheight(max(1.1 + (0.09 + 0.13 * lines) * len(texts), 1.8))
