"""Tells the literature's text formats apart, and picks an instance of a collection."""

import re
from collections.abc import Callable

from fastsgs._formats.benchmarks import cicirello, job_shops
from fastsgs._formats.benchmarks.arcs import has_arcs, read_arcs
from fastsgs._formats.benchmarks.flexible import choices_in, read_flexible, signs_of_flexible
from fastsgs._formats.benchmarks.lines import Arguments, Lines, is_numeric, is_word
from fastsgs._formats.source import Source, listed, quoted
from fastsgs._model.instance import Instance

_INSTANCE = re.compile(r"^[ \t]*(#?)[ \t]*instance[ \t]+(\S+)[ \t]*$", re.MULTILINE | re.IGNORECASE)
_SIZES = re.compile(r"^[^\S\n]*\d[\d.eE+]*[^\S\n]+\d[\d.eE+ \t\xa0]*(#.*)?$", re.MULTILINE)
_HEAD = 100_000  # Letters.

_READERS: dict[str, Callable[[Lines], Arguments]] = {
    "standard": job_shops.read_standard,
    "ssd": lambda lines: job_shops.read_standard(lines, needs_setups=True),
    "brucker-thiele": job_shops.read_brucker_thiele,
    "flexible": read_flexible,
    "precedences": read_arcs,
    "cicirello": cicirello.read_cicirello,
    "parallel": job_shops.read_parallel,
}


def resembles_benchmark(source: Source) -> bool:
    """Whether some line near the top holds just a few numbers, or opens Cicirello's format."""
    return any(mark.search(source.text, 0, _HEAD) for mark in (_SIZES, cicirello.MARK))


def read_benchmark(source: Source, format: str | None, name: str | None) -> Instance:
    """The instance in a file, or the one called `name` in a collection."""
    lines, name = _section(source, name)
    if format is None and cicirello.MARK.search(source.text, 0, _HEAD):
        format = "cicirello"
    if format != "cicirello":
        lines.skip_titles()
    if format is None and job_shops.is_parallel(lines):
        format = "parallel"
    if format == "taillard" or (format is None and _is_taillard(lines)):
        arguments = job_shops.pick_taillard(lines, name)
        name = f"{source.stem}-{name}" if name and name.isdigit() else name
    else:
        arguments = _READERS[format](lines) if format else _read_unknown(lines)
    return source.shop(**arguments, name=name or source.stem)


def _section(source: Source, name: str | None) -> tuple[Lines, str | None]:
    """The lines under `instance NAME`, or all if the file is no collection."""
    marks = list(_INSTANCE.finditer(source.text))
    marks = [mark for mark in marks if not mark[1]] or marks
    names = [mark[2] for mark in marks]
    if len(marks) < 2 and not (marks and name and not marks[0][1]):
        return Lines(source), name or next(iter(names), None)
    found = [index for index, own in enumerate(names) if own.lower() == (name or "").lower()]
    if len(found) != 1:
        lacks = "" if name is None else f", {len(found) or 'none'} of them called {quoted(name)}"
        raise source.error(
            f"the file holds {len(names)} instances{lacks}; pick one with name=: "
            f"{listed(names, 100)}"
        )
    last = marks[found[0] + 1].start() if found[0] + 1 < len(marks) else None
    return Lines(source, marks[found[0]].end(), last), names[found[0]]


def _is_taillard(lines: Lines) -> bool:
    header = lines.peek().split()
    if is_word(lines.peek(1), "times") or (len(header) == 6 and not is_numeric(lines.peek(1))):
        return True
    if len(header) != 2 or not (sizes := _whole(lines.peek())):
        return False
    n_jobs, n_machines = sizes  # The two matrices also come without titles.
    routes = (row.split() for row in lines.texts[lines.at + 1 + n_jobs :])
    return len(lines.texts) - lines.at - 1 == 2 * n_jobs and all(
        len(route) == n_machines and set(route) == {str(k + 1) for k in range(n_machines)}
        for route in routes
    )


def _whole(line: str) -> list[int]:
    """The line's numbers, if all are whole."""
    words = line.split()
    return list(map(int, words)) if all(re.fullmatch("-?[0-9]{1,15}", w) for w in words) else []


def _read_unknown(lines: Lines) -> Arguments:
    """The first format that reads the file. An error is in the terms of one that nearly does."""
    header, errors = lines.at, {}
    formats = {2: ("standard", "flexible"), 3: ("brucker-thiele", "flexible")}
    for format in formats.get(len(lines.peek().split()), ()):
        try:
            arguments = _READERS[format](lines)
        except ValueError as error:
            errors[format], lines.at = error, header
            continue
        if format == "standard" and _is_flexible_instead(lines, header, arguments):
            lines.at = header
            return read_flexible(lines)
        return arguments
    if has_arcs(lines) or has_arcs(lines, 1):
        return read_arcs(lines)
    shares = {format: _share_that_fits(format, lines) for format in errors}
    if shares and max(shares.values()) >= 0.5:
        raise errors[max(shares, key=shares.__getitem__)]
    found = " and then ".join(quoted(line) for line in (lines.peek(), lines.peek(1)) if line)
    raise lines.error(
        f"the format is unknown: none that fastsgs reads opens with {found or 'no numbers'}. "
        "If it should be one of those, give format= to learn what does not fit"
    )


def _is_flexible_instead(lines: Lines, header: int, standard: Arguments) -> bool:
    """With many machines and short durations, a flexible file reads as a standard one too."""
    jobs, n_machines = standard["jobs"], standard["n_machines"]
    texts = lines.texts[header + 1 : header + 1 + len(jobs.lengths)]
    if job_shops.is_classic(jobs, len(texts), n_machines):
        return False
    if (signs := signs_of_flexible(texts, n_machines)) == 1:
        raise lines.error(
            'this fits two formats; give format="flexible" if operations have a choice of '
            'machines, or format="standard" if not',
            header,
        )
    return signs == 2


def _share_that_fits(format: str, lines: Lines) -> float:
    """How many of the first lines under the header could be jobs of this format."""
    if not (sizes := _whole(" ".join(lines.peek().split()[:2]))):
        return 0
    first, second = sizes
    n_jobs, n_machines = (second, first) if format == "brucker-thiele" else (first, second)

    def fits(line: str) -> bool:
        words = line.split()
        if format == "flexible":
            return bool(choices_in(line, n_machines))
        if format == "brucker-thiele":
            return len(words) % 3 == 1 and words[0] == str(len(words) // 3) != "0"
        machines = _whole(" ".join(words[::2]))
        return len(words) % 2 == 0 and max(machines, default=0) <= n_machines

    rows = lines.texts[lines.at + 1 : lines.at + 1 + min(n_jobs, 50)]
    return sum(map(fits, rows)) / len(rows) if rows else 1
