"""Writes the figures of bench/speed.py into the docs, and draws their chart."""

import re
import statistics
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from bench.cases import SCHEMES, SIZES

DOCS = Path(__file__).parent.parent / "docs"

Rows = list[dict[str, Any]]

VARIANTS = {
    "schemes": "As in the table above, in 16-bit lanes",
    "operation_families": "A family an operation, a random matrix a machine",
    "wide_times": "Times × 1,000, in 32-bit lanes",
    "avx2": "Both built for AVX2 alone (Haswell)",
    "generic": "Both built for a generic CPU (SSE2)",
}


def _time(value: float) -> str:
    factor, unit = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
    factor, unit = (1e9, "ns") if value < 1e-6 else (factor, unit)
    return f"{float(f'{value * factor:.3g}'):g} {unit}"


def _table(header: Iterable[str], lines: Iterable[Iterable[str]]) -> str:
    header = list(header)
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, ["---"] * len(header), *lines))


def _ratios(rows: Rows, **wanted: str) -> list[float]:
    return [row["ratio"] for row in rows if wanted.items() <= row.items()]


def _schemes(rows: Rows) -> str:
    cells = {
        (row["row"], row["column"]): (
            f"**{row['ratio']:.1f}×** {_time(row['seconds'])} / {_time(row['baseline_seconds'])}"
        )
        for row in rows
        if row["group"] == "schemes"
    }
    return _table(["scheme", *SIZES], ([s, *(cells[s, size] for size in SIZES)] for s in SCHEMES))


def _variants(rows: Rows) -> str:
    lines = [
        [
            text,
            f"**{statistics.geometric_mean(ratios):.1f}×**",
            f"{min(ratios):.1f} to {max(ratios):.1f}×",
        ]
        for group, text in VARIANTS.items()
        if (ratios := _ratios(rows, group=group))
    ]
    return _table(["the same 24 cases", "geometric mean", "range"], lines)


def _rules(rows: Rows) -> str:
    lines = []
    for sgs in ("semi_active", "nd1", "gt", "serial", "egt1", "egt2", "nd2"):
        own = [row for row in rows if (row["group"], row["row"]) == ("rules", sgs)]
        worst = min(own, key=lambda row: row["ratio"])
        slowest = f"{1 / worst['ratio']:.2f}× ({worst['column'].replace(' ', ' on ')})"
        lines.append([sgs, f"{1 / statistics.median(_ratios(own)):.2f}×", slowest])
    return _table(["scheme", "median", "slowest"], lines)


def _pairs(rows: Rows, group: str, baseline: str = "baseline") -> str:
    lines = (
        [
            f"{row['row']}, {row['column']}",
            _time(row["seconds"]),
            _time(row["baseline_seconds"]),
            f"{row['ratio']:,.{0 if row['ratio'] > 99 else 2}f}×",
        ]
        for row in rows
        if row["group"] == group
    )
    return _table(["case", "time", baseline, "speed"], lines)


def _costs(rows: Rows) -> str:
    lines = [
        [
            *(row[title] for title in ("row", "column")),
            f"{_time(row['seconds'])} / {_time(row['baseline_seconds'])}",
            f"**{1 / row['ratio']:.2g}×**",
        ]
        for row in rows
        if row["group"] == "embedding"
    ]
    return _table(["job", "baseline", "times", "cost"], lines)


def _multiples(rows: Rows, group: str, title: str) -> str:
    """Of the baseline's time."""
    grid = _grid(rows, group)
    lines = ([s, *(f"{1 / r['ratio']:.2f}×" for r in cells.values())] for s, cells in grid.items())
    return _table([title, *next(iter(grid.values()))], lines)


def _grid(rows: Rows, group: str) -> dict[str, dict[str, dict[str, Any]]]:
    grid: dict[str, dict[str, dict[str, Any]]] = {}
    for row in rows:
        if row["group"] == group:
            grid.setdefault(row["row"], {})[row["column"]] = row
    return grid


def _queues(rows: Rows) -> str:
    grid = _grid(rows, "queues")
    lines = (
        [
            shop,
            *(_time(row["seconds"]) for row in cells.values()),
            f"**{1 / statistics.geometric_mean(_ratios(list(cells.values()))):.2f}×**",
        ]
        for shop, cells in grid.items()
    )
    return _table(["shop", *next(iter(grid.values())), "cost against the yardstick"], lines)


def _growth(rows: Rows) -> str:
    grid = _grid(rows, "growth")
    lines = (
        [sgs, *(f"**{1 / r['ratio']:.0f}×** {_time(r['seconds'])}" for r in cells.values())]
        for sgs, cells in grid.items()
    )
    return _table(["scheme", *next(iter(grid.values()))], lines)


def _chart(rows: Rows) -> None:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    ax = figure.subplots()
    colours = ("#9ecae1", "#6baed6", "#2171b5", "#08306b")
    for i, (size, colour) in enumerate(zip(SIZES, colours, strict=True)):
        places = [at + (i - 1.5) * 0.21 for at in range(len(SCHEMES))]
        ratios = _ratios(rows, group="schemes", column=size)
        ax.bar_label(ax.bar(places, ratios, 0.2, label=size, color=colour), fmt="%.0f", fontsize=8)
    ax.axhline(1, color="#d95f02", linewidth=1.2, label="scalar C")
    ax.set_xticks(range(len(SCHEMES)), SCHEMES)
    ax.set_ylabel("passes a second, against scalar C")
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(DOCS / "images" / "speed.png", dpi=110)


def report(rows: Rows) -> None:
    """Replace the table after each `<!-- name -->` in the docs, if its group has been run."""
    tables = {
        "schemes": lambda: _schemes(rows),
        "avx2": lambda: _variants(rows),
        "rules": lambda: _rules(rows),
        "embedding": lambda: _costs(rows),
        "setup_weight": lambda: _multiples(rows, "setup_weight", "scheme"),
        "formulas": lambda: _multiples(rows, "formulas", "rule"),
        "queues": lambda: _queues(rows),
        "growth": lambda: _growth(rows),
        "job_shop_lib": lambda: _pairs(rows, "job_shop_lib", "job-shop-lib"),
    }
    groups = {row["group"] for row in rows}
    for page, name in product(sorted(DOCS.glob("*.md")), groups):
        if f"<!-- {name} -->" in (text := page.read_text(encoding="utf-8")):
            table = tables[name]() if name in tables else _pairs(rows, name)
            text = re.sub(rf"(<!-- {name} -->\n)(\|.*\n)*", rf"\g<1>{table}\n", text)
            page.write_text(text, encoding="utf-8")
    if "schemes" in groups:
        _chart(rows)
