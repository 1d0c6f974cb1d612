"""A small static Gantt chart, as inline SVG."""

from html import escape

import numpy as np

from fastsgs._arrays import Array
from fastsgs._display import look
from fastsgs._display.closures import SHADE, VEIL, closures
from fastsgs._display.ticks import tick_labels, tick_times
from fastsgs._model.core import core_of
from fastsgs._model.schedule import Schedule

_MOST_OPERATIONS, _MOST_ROWS = 2_000, 50
_MOST_DETAILED = 200  # Up to here, bars have outlines, labels and tooltips.
_MOST_SHADES = 3_000
_WIDTH, _LETTER = 860, 6.8  # In pixels.


def fits_a_sketch(schedule: Schedule) -> bool:
    """Whether the sketch stays under about 100 kB."""
    return (
        schedule.instance.n_operations <= _MOST_OPERATIONS
        and len(look.chart_rows(schedule)[0]) <= _MOST_ROWS
    )


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y + 4:.0f}"{attributes}>{escape(text)}</text>'


def _strip(left: Array, right: Array, y: Array, colour: str, height: float) -> str:
    """All bars of one colour as a single path, which takes the fewest bytes."""
    half = round(height / 2)
    outlines = "".join(
        f"M{a:.1f} {at - half}H{b:.1f}v{2 * half}H{a:.1f}"
        for a, b, at in zip(left, np.maximum(right, left + 0.3), y, strict=True)
    )
    return f'<path d="{outlines}" fill="{colour}" shape-rendering="crispEdges"/>' * bool(outlines)


def _bar(schedule: Schedule, o: int, left: float, right: float, y: int, height: float) -> str:
    instance = schedule.instance
    job = int(instance.job[o])
    name = look.label(instance, "job", job, 24)
    times = " to ".join(look.moment(instance, time[o]) for time in (schedule.start, schedule.end))
    return (
        f'<rect x="{left:.1f}" y="{y - height / 2:.1f}" width="{max(right - left, 1):.1f}" '
        f'height="{height:.1f}" fill="{look.JOB_COLOURS[job % len(look.JOB_COLOURS)]}" '
        f'stroke-width=".5" stroke="{look.INK}"><title>{escape(name)}: {times}</title></rect>'
    )


def _label(schedule: Schedule, o: int, left: float, right: float, y: int) -> str:
    name = look.label(schedule.instance, "job", schedule.instance.job[o], 24)
    text = _text((left + right) / 2, y, name, f' fill="{look.INK}" pointer-events="none"')
    return text if len(name) * _LETTER + 2 < right - left else ""


def sketch(schedule: Schedule) -> str:
    """The chart. Text outside the bars takes the page's colour, so dark themes work."""
    instance = schedule.instance
    machines, row = look.chart_rows(schedule)
    names = [look.label(instance, "machine", k, 24) for k in machines]
    pitch = 26 if len(names) <= 10 else 16
    margin, bottom = max(36, 12 + _LETTER * max(map(len, names))), pitch * len(names) + 4
    first, last = look.time_span(schedule)

    def x(time: Array) -> Array:
        return margin + (time - first) / (last - first) * (_WIDTH - margin - 36)

    parts = [
        _text(margin - 6, pitch * (k + 0.5), name, ' text-anchor="end"')
        for k, name in enumerate(names)
    ]
    ticks = tick_times(instance, first, last, 9)
    for at, text in zip(x(np.array(ticks)), tick_labels(instance, ticks), strict=True):
        parts.append(f'<path d="M{at:.1f} 0V{bottom}" stroke="currentColor" opacity=".2"/>')
        parts += [_text(at, bottom + 9 + 13 * n, line) for n, line in enumerate(text.split("\n"))]

    left, right, y = x(schedule.start), x(schedule.end), pitch * row + pitch // 2
    has_setup = schedule.setup_duration > 0
    parts.append(
        _strip(
            x(schedule.setup_start)[has_setup],
            left[has_setup],
            y[has_setup],
            look.SETUP_COLOUR,
            pitch * 0.44,
        )
    )
    labels = []
    if instance.n_operations <= _MOST_DETAILED:
        parts += [_bar(schedule, o, left[o], right[o], y[o], pitch * 0.76) for o in range(len(y))]
        labels = [_label(schedule, o, left[o], right[o], y[o]) for o in range(len(y))]
    else:
        for n, colour in enumerate(look.JOB_COLOURS):
            own = instance.job % len(look.JOB_COLOURS) == n
            parts.append(_strip(left[own], right[own], y[own], colour, pitch * 0.76))
    if core_of(instance).shop.has_calendars:
        columns = min(_WIDTH, 2 * _MOST_SHADES // len(machines))
        closed = closures(instance, machines, first, last, columns)
        shade = _strip(
            x(closed.left), x(closed.right), pitch * closed.row + pitch // 2, SHADE, pitch
        )
        parts.append(f'<g opacity="{VEIL}" pointer-events="none">{shade}</g>')
    if (now := look.now_of(schedule)) is not None:
        line = (
            f'd="M{x(np.array(now)):.1f} 0V{bottom}" stroke="{look.NOW_COLOUR}" stroke-width="1.5"'
        )
        labels.append(f"<path {line}><title>now: {look.moment(instance, now)}</title></path>")
    return (
        f'<svg viewBox="0 0 {_WIDTH} {bottom + 32}" role="img" aria-label="Gantt chart" '
        f'style="width:100%;max-width:{_WIDTH}px;margin-top:6px;font:11px sans-serif" '
        f'fill="currentColor" text-anchor="middle">{"".join(parts + labels)}</svg>'
    )
