"""What the figures share: colours, markers, labels and how an Axes is made."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike

from quakescore import _checks
from quakescore._checks import Floats
from quakescore.errors import InputError

T = TypeVar("T")
Style = dict[str, Any]

# The palette of Okabe and Ito, which all common kinds of colour blindness tell apart.
BLUE, ORANGE, GREY, INK = "#0072B2", "#D55E00", "#8C8C8C", "#222222"
_LINE_COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", INK)
VERDICTS: dict[bool | None, Style] = {
    True: {"marker": "s", "color": BLUE, "markersize": 6.5, "linestyle": ""},
    False: {"marker": "X", "color": ORANGE, "markersize": 8.5, "linestyle": ""},
    None: {
        "marker": "o",
        "color": GREY,
        "markersize": 6.5,
        "linestyle": "",
        "markerfacecolor": "white",
    },
}
WORDS = {True: "passed", False: "rejected", None: "no verdict"}
WIDTH = 7.0
_LONGEST_LABEL = 34

_offscreen = ContextVar("offscreen", default=False)


@contextmanager
def offscreen() -> Iterator[None]:
    """Within this, new figures stay out of pyplot, and so out of any window or notebook."""
    token = _offscreen.set(True)
    try:
        yield
    finally:
        _offscreen.reset(token)


def axes(ax: Axes | None, height: float = 4.2, width: float = WIDTH) -> Axes:
    """`ax`, or the Axes of a new figure of this size in inches."""
    if ax is not None:
        return _checks.instance("ax", ax, Axes)
    if _offscreen.get():
        return Figure((width, height), layout="constrained").add_subplot()
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained").add_subplot()


def label(text: str | None, default: str = "forecast") -> str:
    """A user's text as a label: on one line, of modest length, and never read as mathematics."""
    text = " ".join((text or default).split())
    if len(text) > _LONGEST_LABEL:
        text = f"{text[: _LONGEST_LABEL - 13]}…{text[-12:]}"
    return text.replace("$", r"\$")


def listed(
    name: str, given: T | Iterable[T] | Mapping[str, T], kind: type[T]
) -> list[tuple[str | None, T]]:
    """One or more objects of a kind, each with its key if they came in a mapping."""
    pairs: list[tuple[str | None, Any]]
    if isinstance(given, Mapping):
        pairs = [(str(key), value) for key, value in given.items()]
    else:
        pairs = [(None, each) for each in given] if isinstance(given, Iterable) else [(None, given)]
    if not pairs:
        raise InputError(f"{name} is empty")
    return [(key, _checks.instance(f"each of {name}", each, kind)) for key, each in pairs]


def line_styles(markers: bool = False) -> Iterator[Style]:
    """Styles that differ in dashes and markers as well as in colour."""
    dashes = itertools.cycle(("-", "--", "-.", ":"))
    for colour, dash, marker in zip(
        itertools.cycle(_LINE_COLOURS), dashes, itertools.cycle("os^vD")
    ):
        yield {"color": colour, "linestyle": dash} | (
            {"marker": marker, "markersize": 4} if markers else {}
        )


def key(**style: Any) -> Line2D:
    """A legend's entry for something that is drawn in this style."""
    return Line2D([], [], **style)


def legend(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """A legend below the Axes, where it hides no data."""
    below = offset_copy(ax.transAxes, ax.get_figure(), y=-36, units="points")  # type: ignore[arg-type]
    longest = max(len(text) for _, text in entries)
    columns = max(1, min(len(entries), 66 // (longest + 6)))
    handles, texts = zip(*entries, strict=True)
    ax.legend(
        handles,
        texts,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        fontsize="small",
    )


def verdict_keys(
    verdicts: Iterable[bool | None], words: Mapping[bool | None, str] = WORDS
) -> list[tuple[Any, str]]:
    """A legend's entries for the verdicts that occur."""
    seen = set(verdicts)
    return [
        (key(**style), words[verdict]) for verdict, style in VERDICTS.items() if verdict in seen
    ]


def span(values: ArrayLike, margin: float = 0.08) -> tuple[float, float]:
    """Limits that hold the finite values with a margin, and leave room for any infinite ones."""
    array = np.asarray(values, float)
    finite = array[np.isfinite(array)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    pad = margin * (high - low) or max(1.0, abs(low) * 0.05)
    return low - pad * (1 + 2 * np.isneginf(array).any()), high + pad * (
        1 + 2 * np.isposinf(array).any()
    )


def pinned(values: ArrayLike, limits: tuple[float, float]) -> Floats:
    """The values, with infinite ones just inside the limits."""
    inset = 0.025 * (limits[1] - limits[0])
    array = np.asarray(values, np.float64)
    return np.where(np.isinf(array), array.clip(limits[0] + inset, limits[1] - inset), array)


def mark_infinite(ax: Axes, value: float, at: tuple[float, float]) -> None:
    """Says so beside a marker that stands at the edge for an infinite value."""
    if np.isinf(value):
        offset, text, side = ((7, 5), "−∞", "left") if value < 0 else ((-7, 5), "+∞", "right")
        ax.annotate(text, at, offset, textcoords="offset points", ha=side, fontsize="small")


def time_axis(ax: Axes) -> None:
    """Dates along x that do not collide."""
    locator = AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    ax.set_xlabel("Time (UTC)")


def colour_bar(ax: Axes, image: ScalarMappable, text: str, **options: Any) -> None:
    """A colour bar as tall as the Axes."""
    figure = ax.get_figure()
    if figure is not None:
        figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.03, 1)), label=text, **options)


def table(
    ax: Axes,
    values: Floats,
    texts: Sequence[Sequence[str]],
    rows: Sequence[str],
    columns: Sequence[str],
) -> ScalarMappable:
    """Numbers from 0 to 1 as shaded squares, each with its text."""
    image = ax.imshow(values, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    size = min(9.0, 130 / len(columns))
    for (row, column), value in np.ndenumerate(values):
        colour = "white" if value > 0.6 else INK
        ax.text(
            column, row, texts[row][column], ha="center", va="center", color=colour, fontsize=size
        )
    slanted = sum(map(len, columns)) > 55
    tilt: Style = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    ax.set_xticks(range(len(columns)), columns, **tilt)
    ax.set_yticks(range(len(rows)), rows)
    return image
