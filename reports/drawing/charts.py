"""Charts as inline SVG, so that a page needs no library and no network. All text is escaped.

Series differ by shape or dash as well as by colour, and the colours are Okabe and Ito's, darkened.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from markupsafe import Markup, escape

from .axes import Axis

COLOURS = ("#1b3f6b", "#c65a11", "#4d9fd0", "#00805e", "#b0598c", "#d9a400", "#555555")
GREY = "#c3cad3"
_DASHES = ("none", "6 3", "2 2", "8 3 2 3", "4 4", "1 4", "10 4")
_SHAPES = (
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "m-3.4 2.6h6.8l-3.4-6.2z",
    "m-2.6-2.6h5.2v5.2h-5.2z",
    "m0-3.7l3.7 3.7l-3.7 3.7l-3.7-3.7z",
    "m-3.4-2.6h6.8l-3.4 6.2z",
    "m-1-3.4h2v2.4h2.4v2h-2.4v2.4h-2v-2.4h-2.4v-2h2.4z",
    "m-3.4-1.3h6.8v2.6h-6.8z",
)

# In the units of the SVG's view box.
_WIDTH = 460
_HEIGHT = 250
_RIGHT = 440  # where the plot ends
_FOOT = 38  # the room under the plot
_LETTER = 6.2  # a letter's usual width


@dataclass(frozen=True)
class Series:
    """Named points, and how they are drawn."""

    name: str
    points: Sequence[tuple[float, float]]
    kind: Literal["line", "dots", "marked line", "points"] = "line"


@dataclass(frozen=True)
class Mark:
    """A labelled line across the plot."""

    name: str
    value: float
    upright: bool = True


@dataclass(frozen=True)
class Chart:
    """A drawing, with a key and a name for each of its series."""

    svg: Markup
    legend: list[tuple[Markup, str]] = field(default_factory=list)


def _text(x: float, y: float, text: str, anchor: str = "middle", kind: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" class="{kind}">{escape(text)}</text>'


def _stroke(path: str, index: int) -> str:
    colour = COLOURS[index % 7]
    dashes = _DASHES[index % 7]
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"/>'


def _dots(points: Sequence[tuple[float, float]], index: int) -> str:
    path = "".join(
        f"M{x} {y}{_SHAPES[index % 7]}"
        for x, y in dict.fromkeys((round(x, 1), round(y, 1)) for x, y in points)
    )
    return f'<path d="{path}" fill="{COLOURS[index % 7]}" fill-opacity="{0.6 if len(points) > 40 else 1}"/>'


def _box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return (
        f'<rect x="{x:.1f}" y="{y:.1f}" width="{max(width, 0):.1f}" height="{height:.1f}" fill="{colour}"/>'
    )


def _key(drawing: str) -> Markup:
    return Markup(f'<svg viewBox="0 0 20 10" width="20" height="10" aria-hidden="true">{drawing}</svg>')


class _Plot:
    """A horizontal axis with its grid, and the parts drawn over it."""

    def __init__(self, x: Axis, left: float, top: float, height: float, upright_grid: bool) -> None:
        self.axis = x
        self.left = left
        self.top = top
        self.bottom = height - _FOOT
        self.height = height
        self.parts = [_text((left + _RIGHT) / 2, height - 4, x.title, kind="axis")]
        for value, label in x.ticks:
            reach = top if upright_grid else self.bottom
            self.parts.append(f'<path class="grid" d="M{self.x(value):.1f} {self.bottom + 4}V{reach}"/>')
            self.parts.append(_text(self.x(value), self.bottom + 16, label))
        self.parts.append(f'<path class="base" d="M{left} {self.bottom}H{_RIGHT}"/>')

    def x(self, value: float) -> float:
        """Where a value lies, from the left of the chart."""
        return self.left + (_RIGHT - self.left) * self.axis.share(value)

    def chart(self, legend: list[tuple[Markup, str]]) -> Chart:
        """The finished drawing. A series with no name is not in the legend."""
        label = escape(self.axis.title)
        svg = f'<svg class="chart" viewBox="0 0 {_WIDTH} {self.height}" role="img" aria-label="{label}">'
        svg += f"{''.join(self.parts)}</svg>"
        return Chart(Markup(svg), [entry for entry in legend if entry[1]])


class _XyPlot(_Plot):
    """A plot with a vertical axis too."""

    def __init__(self, x: Axis, y: Axis) -> None:
        left = 10 + _LETTER * max(len(label) for _, label in y.ticks)
        super().__init__(x, left, top=24, height=_HEIGHT, upright_grid=False)
        self.y_axis = y
        self.parts.append(_text(0, 11, y.title, "start", "axis"))
        for value, label in y.ticks:
            self.parts.insert(0, f'<path class="grid" d="M{left} {self.y(value):.1f}H{_RIGHT}"/>')
            self.parts.append(_text(left - 6, self.y(value) + 4, label, "end"))

    def y(self, value: float) -> float:
        """Where a value lies, from the top of the chart."""
        return self.bottom - (self.bottom - self.top) * self.y_axis.share(value)

    def draw_series(self, series: Series, index: int) -> Markup:
        """Draw it in the style of this index, and return its key for the legend."""
        points = [(self.x(across), self.y(up)) for across, up in series.points]
        key = ""
        if series.kind == "points":
            ring = '<circle cx="{:.1f}" cy="{:.1f}" r="8" fill="#fff" stroke="{}" stroke-width="1.5"/>'
            self.parts += [ring.format(*point, COLOURS[index % 7]) for point in points]
        if series.kind.endswith("line") and points:
            self.parts.append(_stroke("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points), index))
            key += _stroke("M0 5H20", index)
        if series.kind != "line":
            self.parts.append(_dots(points, index))
            key += _dots([(10, 5)], index)
        return _key(key)

    def draw_mark(self, mark: Mark, label_on_top: bool) -> None:
        """An upright mark goes over the grid and under the series, with its label on the side that has room."""
        if not mark.upright:
            y = self.y(mark.value)
            self.parts.append(f'<path class="mark" d="M{self.left} {y:.1f}H{_RIGHT}"/>')
            self.parts.append(_text(_RIGHT, y - 4, mark.name, "end", "marked"))
            return
        x = self.x(mark.value)
        self.parts.insert(
            len(self.y_axis.ticks), f'<path class="mark" d="M{x:.1f} {self.top}V{self.bottom}"/>'
        )
        label_y = self.top + 12 if label_on_top else self.bottom - 6
        if x > _RIGHT - _LETTER * len(mark.name):
            self.parts.append(_text(x - 4, label_y, mark.name, "end", "marked"))
        else:
            self.parts.append(_text(x + 4, label_y, mark.name, "start", "marked"))


def xy_chart(x: Axis, y: Axis, series: Sequence[Series], marks: Sequence[Mark] = ()) -> Chart:
    """Lines and dots on two axes."""
    plot = _XyPlot(x, y)
    legend = []
    for index, each in enumerate(series):
        key = plot.draw_series(each, index)
        legend.append((key, each.name))
    for index, mark in enumerate(marks):
        plot.draw_mark(mark, label_on_top=index == 0)
    return plot.chart(legend)


def _rows(labels: Sequence[str], x: Axis) -> tuple[_Plot, list[float], float]:
    """A plot with a labelled row for each name: the rows' middles, and their pitch."""
    labels = [label if len(label) <= 24 else label[:23] + "…" for label in labels]
    pitch = min(36.0, max(22.0, (_HEIGHT - _FOOT - 30) / len(labels)))
    plot = _Plot(x, 12 + _LETTER * max(map(len, labels)), 4, 8 + pitch * len(labels) + _FOOT, True)
    middles = [6 + pitch * (row + 0.5) for row in range(len(labels))]
    plot.parts += [
        _text(plot.left - 8, middle + 4, label, "end", "name")
        for middle, label in zip(middles, labels, strict=True)
    ]
    return plot, middles, pitch


def bar_chart(labels: Sequence[str], x: Axis, series: Mapping[str, Sequence[float]], stacked: bool) -> Chart:
    """Two series, end to end or side by side."""
    plot, middles, pitch = _rows(labels, x)
    colours = (COLOURS[0], COLOURS[2])
    thickness = pitch * (0.6 if stacked else 0.32)
    for middle, values in zip(middles, zip(*series.values(), strict=True), strict=True):
        for index, value in enumerate(values):
            start = sum(values[:index]) if stacked else 0
            top = middle - pitch * 0.3 + (0 if stacked else thickness * index)
            length = plot.x(start + value) - plot.x(start)
            plot.parts.append(_box(plot.x(start), top, length, thickness, colours[index]))
    return plot.chart(
        [(_key(_box(3, 0, 14, 10, colour)), name) for name, colour in zip(series, colours, strict=True)]
    )


def peer_chart(
    labels: Sequence[str], x: Axis, rows: Sequence[Sequence[float]], names: Sequence[str]
) -> Chart:
    """Each row is one value, and the low end, median and high end of its peers."""
    plot, middles, _ = _rows(labels, x)
    for middle, values in zip(middles, rows, strict=True):
        own, low, median, high = map(plot.x, values)
        plot.parts += [
            _box(low, middle - 5, high - low, 10, GREY),
            _box(median - 1, middle - 7, 2, 14, COLOURS[0]),
        ]
        plot.parts.append(
            f'<circle cx="{own:.1f}" cy="{middle:.1f}" r="4.5" fill="{COLOURS[1]}" stroke="#fff"/>'
        )
    keys = (
        f'<circle cx="10" cy="5" r="4.5" fill="{COLOURS[1]}"/>',
        _box(9, 0, 2, 10, COLOURS[0]),
        _box(0, 0, 20, 10, GREY),
    )
    return plot.chart(list(zip(map(_key, keys), names, strict=True)))


def spark_line(points: Sequence[tuple[float, float]], label: str) -> Markup:
    """A small line with a dot on its last point. It rises from zero, so that a small move looks small."""
    first = points[0][0]
    span = points[-1][0] - first
    low = min(0, *(y for _, y in points))
    height = max(0, *(y for _, y in points)) - low or 1
    placed = [(3 + 84 * (x - first) / span, 29 - 26 * (y - low) / height) for x, y in points]
    line = "L".join(f"{x:.1f} {y:.1f}" for x, y in placed)
    return Markup(
        f'<svg class="spark" viewBox="0 0 90 30" role="img"><title>{escape(label)}</title>'
        f'<path class="area" d="M3 29L{line}V29z"/><path class="line" d="M{line}"/>{_dots(placed[-1:], 0)}</svg>'
    )
