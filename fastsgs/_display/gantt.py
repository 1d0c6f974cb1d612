"""The Gantt chart in Matplotlib, with setups in grey as in the paper's Figure 1."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._display import look
from fastsgs._display.canvas import boxes, figure_of, literal, new_axes
from fastsgs._display.closures import SHADE
from fastsgs._display.limits import MISS_COLOUR, USE_COLOUR, Use, uses
from fastsgs._extras import require
from fastsgs._model.core import core_of
from fastsgs._model.judges.limits import missed_by_operation
from fastsgs._model.schedule import Schedule
from fastsgs._model.timing import timing_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAR, _SETUP_BAR = 0.76, 0.44  # Heights, in rows.
_MOST_BARS = 20_000  # Bars are thinner than a pixel by then, so larger charts are one image.
_IMAGE_ROWS, _IMAGE_COLUMNS = 600, 2400
_MOST_MACHINE_LABELS = 50
_MOST_RESOURCES, _MOST_LINKS = 12, 500
_LINK_COLOUR = "#6a737d"  # Paler than the labels that links may cross.


def plot_schedule(
    schedule: Schedule, ax: "Axes | None" = None, *, detached: bool = False
) -> "Axes":
    """Draw `schedule` on `ax` or on a new figure. The x axis counts in the shop's unit."""
    require("matplotlib", "plot")
    from fastsgs._display.artists import BarLabels, ClosedTime

    instance = schedule.instance
    machines, row = look.chart_rows(schedule)
    own_figure, used = ax is None, uses(schedule, _MOST_RESOURCES)
    if ax is None:
        width = float(np.clip(6.5 + 0.25 * np.bincount(row).max(), 7, 16))
        height = float(np.clip(1.3 + 0.4 * (len(machines) + len(used)), 2, 10))
        ax = new_axes((width, height), detached=detached)
    if instance.n_operations <= _MOST_BARS:
        _draw_bars(ax, schedule, row)
        ax.add_artist(BarLabels(schedule, row, _BAR))
    else:
        _draw_image(ax, schedule, row, len(machines))
    if core_of(instance).shop.has_calendars:
        rows = _sample_of_rows(len(machines))
        closed = ClosedTime(instance, machines[rows], rows, len(machines) / len(rows))
        ax.add_collection(closed, autolim=False)
    marks = _draw_limits(ax, schedule, row, used, len(machines))
    _draw_axes(ax, schedule, machines, used)
    # A key to the jobs would crowd the neighbours of axes that the caller laid out.
    _draw_key(
        ax, schedule, marks, with_jobs=own_figure and instance.n_jobs <= len(look.JOB_COLOURS)
    )
    return ax


def _draw_bars(ax: "Axes", schedule: Schedule, row: Array) -> None:
    from matplotlib.collections import PolyCollection

    start, end = schedule.start, schedule.end
    colours = np.take(look.JOB_COLOURS, schedule.instance.job, mode="wrap")
    setups = boxes(schedule.setup_start, start, row, _SETUP_BAR)[schedule.setup_duration > 0]
    ax.add_collection(
        PolyCollection(list(setups), facecolors=look.SETUP_COLOUR, linewidths=0, gid="setups")
    )
    ax.add_collection(
        PolyCollection(
            list(boxes(start, end, row, _BAR)),
            facecolors=colours.tolist(),
            edgecolors=look.INK,
            linewidths=min(0.5, 15 / np.bincount(row).max()),
            gid="operations",
        )
    )
    if (instant := start == end).any():
        ax.scatter(
            start[instant],
            row[instant],
            s=22,
            c=colours[instant].tolist(),
            marker="d",
            edgecolors=look.INK,
            linewidths=0.5,
            zorder=5,
            clip_on=False,
        )


def _draw_limits(
    ax: "Axes", schedule: Schedule, row: Array, used: list[Use], below: int
) -> list[tuple[str, Any]]:
    """A resource's row is full when all its units are held. Returns entries for the key."""
    from matplotlib.collections import PolyCollection
    from matplotlib.lines import Line2D

    shop, key = schedule.instance, list[tuple[str, Any]]()
    for at, use in enumerate(used, below):
        floor = at + _BAR / 2
        for colour, units in (
            (USE_COLOUR, use.units),
            (MISS_COLOUR, use.units * (use.units > use.size)),
        ):
            top = floor - _BAR * np.minimum(units / use.size, 1)
            ax.fill_between(use.times, floor, top, step="post", color=colour, lw=0, gid="use")
        ax.axhline(floor - _BAR, color=USE_COLOUR, linewidth=0.5, linestyle=":")
    if used:
        ax.axhline(below - 0.5, color=look.INK, linewidth=0.6)
        key.append(("in use", USE_COLOUR))
    if 0 < len(shop.precedences) <= _MOST_LINKS:
        arrow = {"arrowstyle": "-|>", "color": _LINK_COLOUR, "lw": 0.7, "mutation_scale": 7}
        arrow |= {"shrinkA": 0, "shrinkB": 0}
        for first, second in shop.precedences:
            ends = (schedule.start[second], row[second]), (schedule.end[first], row[first])
            ax.annotate("", *ends, arrowprops=arrow, gid="link", zorder=3.5)
        key.append(("waits for", Line2D([], [], color=_LINK_COLOUR, linewidth=0.7)))
    key += _draw_deadlines(ax, schedule, row)
    if wrong := list(missed_by_operation(timing_of(schedule))):
        frames = list(boxes(schedule.start, schedule.end, row, _BAR)[wrong])
        style: Any = {"facecolors": "none", "edgecolors": MISS_COLOUR, "lw": 2, "zorder": 5}
        ax.add_collection(PolyCollection(frames, gid="misses", **style))
        key.append(("misses a limit", Line2D([], [], color=MISS_COLOUR, linewidth=2)))
    return key


def _draw_deadlines(ax: "Axes", schedule: Schedule, row: Array) -> list[tuple[str, Any]]:
    """A line ties each to its operation. One that leaves no room is a lock."""
    shop, key = schedule.instance, list[tuple[str, Any]]()
    dated, time = np.array(list(shop.deadlines), int), np.array(list(shop.deadlines.values()))
    earliest = np.array([shop.earliest_starts.get(o, -1) for o in dated.tolist()])
    is_lock = (earliest == schedule.start[dated]) & (time == schedule.end[dated])
    top, middle = row[dated] - _BAR / 2 - 0.07, (schedule.start + schedule.end)[dated] / 2
    style: Any = {"color": look.INK, "ms": 4, "ls": "", "zorder": 5}
    if (free := ~is_lock).any():
        ax.hlines(top[free], middle[free], time[free], look.INK, lw=0.8, zorder=5, gid="deadlines")
        ax.vlines(middle[free], top[free], top[free] + 0.07, look.INK, lw=0.8, zorder=5)
        key.append(("deadline", ax.plot(time[free], top[free], marker="v", **style)[0]))
    if is_lock.any():
        key.append(("locked", ax.plot(middle[is_lock], top[is_lock], marker="s", **style)[0]))
    return key


def _sample_of_rows(n_rows: int) -> Array:
    return np.linspace(0, n_rows - 1, min(n_rows, _IMAGE_ROWS)).round().astype(int)


def _draw_image(ax: "Axes", schedule: Schedule, row: Array, n_rows: int) -> None:
    """Each pixel shows what its machine does at one instant."""
    from matplotlib.colors import to_rgba_array

    first, last = look.time_span(schedule)
    instants = first + (np.arange(_IMAGE_COLUMNS) + 0.5) * (last - first) / _IMAGE_COLUMNS
    order = np.lexsort((schedule.end, row))
    cuts = np.searchsorted(row[order], np.arange(n_rows + 1))
    shown = _sample_of_rows(n_rows)
    setup, idle = len(look.JOB_COLOURS), len(look.JOB_COLOURS) + 1
    pixels = np.full((len(shown), _IMAGE_COLUMNS), idle)
    for line, k in zip(pixels, shown, strict=True):
        operations = order[cuts[k] : cuts[k + 1]]
        ended = np.searchsorted(schedule.end[operations], instants, side="right")
        o = operations[ended[ended < len(operations)]]
        at = instants[: len(o)]
        line[: len(o)] = np.select(
            [at >= schedule.start[o], at >= schedule.setup_start[o]],
            [schedule.instance.job[o] % len(look.JOB_COLOURS), setup],
            idle,
        )
    palette = to_rgba_array([*look.JOB_COLOURS, look.SETUP_COLOUR, "none"])
    ax.imshow(
        (palette * 255).round().astype(np.uint8)[pixels],
        extent=(first, last, n_rows - 0.5, -0.5),
        aspect="auto",
        interpolation="nearest",
        zorder=1,
    )


def _draw_axes(ax: "Axes", schedule: Schedule, machines: Array, used: list[Use]) -> None:
    from matplotlib.ticker import MaxNLocator

    from fastsgs._display.artists import CalendarFormatter, CalendarLocator

    instance = schedule.instance
    first, last = look.time_span(schedule)
    ax.set_xlim(first, last + 0.01 * (last - first))
    ax.set_ylim(len(machines) + len(used) - 0.45, -0.55)
    rows = range(0, len(machines), math.ceil(len(machines) / _MOST_MACHINE_LABELS))
    names = [look.label(instance, "machine", machines[k], 28) for k in rows]
    below = range(len(machines), len(machines) + len(used))
    ax.set_yticks([*rows, *below], names + [use.label for use in used], **literal())
    if look.date_at(instance, last):
        ax.xaxis.set_major_locator(CalendarLocator(instance))
        ax.xaxis.set_major_formatter(CalendarFormatter(instance))
    else:
        whole = core_of(instance).scale == 1
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
        ax.set_xlabel(f"time ({instance.time_unit})" if instance.time_unit else "time")
    ax.axvline(schedule.makespan, color=look.SETUP_COLOUR, linewidth=0.8, linestyle="--")
    if (now := look.now_of(schedule)) is not None:
        ax.axvline(now, color=look.NOW_COLOUR, linewidth=1.2, zorder=6, gid="now")
        above = ax.get_xaxis_transform()
        ax.text(
            now, 1, "now", transform=above, ha="center", va="bottom", color=look.NOW_COLOUR, size=8
        )
    ax.set_title(look.headline(schedule), fontsize=11, pad=6 if now is None else 13, **literal())
    ax.tick_params(labelsize=9)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", alpha=0.35, linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)


def _draw_key(
    ax: "Axes", schedule: Schedule, marks: list[tuple[str, Any]], with_jobs: bool
) -> None:
    from matplotlib.patches import Patch

    jobs = range(schedule.instance.n_jobs if with_jobs else 0)
    entries = [(look.label(schedule.instance, "job", j, 24), look.JOB_COLOURS[j]) for j in jobs]
    if schedule.setup_duration.any():
        entries.append(("setup", look.SETUP_COLOUR))
    if core_of(schedule.instance).shop.has_calendars:
        entries.append(("closed", SHADE))
    if not (entries := entries + marks):
        return
    per_column = max(1, int((figure_of(ax).get_figheight() - 0.7) / 0.18))
    legend = ax.legend(
        [Patch(facecolor=mark) if isinstance(mark, str) else mark for _, mark in entries],
        ["-"] * len(entries),  # Matplotlib would drop a name that starts with an underscore.
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=math.ceil(len(entries) / per_column),
        fontsize=8,
        frameon=False,
        handlelength=1,
        handletextpad=0.5,
        columnspacing=1,
        borderaxespad=0.2,
    )
    style = literal()
    for text, (name, _) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=name, **style)
