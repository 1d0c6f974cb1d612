"""The lines of a benchmark file, taken one after another."""

import re
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import plain
from fastsgs._formats.source import Source, quoted
from fastsgs._model.intake import MAX_MACHINES, MAX_OPERATIONS
from fastsgs._model.times import MAX_TICKS

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NUMERIC = re.compile(r"[-+]?\.?\d[-+.\deE \t]*", re.ASCII)
_OPENS_WITH_NUMBER = re.compile(r"[-+]?\d[\d.]*(\s|$)")
_COMMENT = re.compile(r"#|//|%")

Arguments = dict[str, Any]  # Of an Instance.


def is_word(text: str, word: str) -> bool:
    """Whether a line is this title, in any case and with or without a colon."""
    return text.lower().rstrip(" :") == word.lower()


def is_numeric(text: str) -> bool:
    """Whether a line holds only numbers."""
    return bool(_NUMERIC.fullmatch(text)) and not re.match(r"\d+[-.]\d+[-.]\d", text)


class Lines:
    """The lines that hold anything but a comment, from `first` to `last` in the text."""

    def __init__(self, source: Source, first: int = 0, last: int | None = None) -> None:
        self.source, self.at = source, 0
        self.texts: list[str] = []
        self.numbers: list[int] = []
        text = source.text
        number, seen = 1, 0
        for found in re.compile(r"\S[^\n]*").finditer(text, first, last or len(text)):
            number += text.count("\n", seen, found.start())
            seen = found.start()
            if line := plain(_COMMENT.split(found[0], 1)[0]):
                self.texts.append(line)
                self.numbers.append(number)
        self.ends_abruptly = last is None and "\n" not in text[seen:]

    def error(self, cause: str, at: int | None = None) -> ValueError:
        """An error at the line of index `at`; by default the next one, or else the last."""
        at = min(self.at if at is None else at, len(self.texts) - 1)
        return self.source.error(cause, self.numbers[at] if at >= 0 else None)

    def peek(self, ahead: int = 0) -> str:
        """A coming line, or "" past the end."""
        return self.texts[self.at + ahead] if self.at + ahead < len(self.texts) else ""

    def skip_titles(self) -> None:
        """Go to the next line of numbers."""
        while self.peek() and not is_numeric(self.peek()):
            self.at += 1

    def expect(self, title: str) -> None:
        """Go past a line that must come next."""
        if not is_word(self.peek(), title):
            found = "the end of the file, which is cut short"
            found = quoted(self.peek()) if self.peek() else found
            raise self.error(f"expected the line {quoted(title)}, but found {found}")
        self.at += 1

    def numeric_run(self) -> int:
        """How many coming lines open with a number; 1 if none does, for `block` to refuse."""
        count = 0
        while _OPENS_WITH_NUMBER.match(self.peek(count)):
            count += 1
        return max(count, 1)

    def sizes(self, *names: str, more: bool = False) -> list[int]:
        """The counts on the next line of numbers. With `more`, other numbers may follow."""
        self.skip_titles()
        words = self.peek().split()
        if len(words) < len(names) or (len(words) > len(names) and not more):
            found = quoted(self.peek()) if words else "the end of the file"
            raise self.error(f"expected the numbers of {', '.join(names)}, but found {found}")
        sizes = self.block(1, "the sizes").values[: len(names)].tolist()
        for name, size in zip(names, sizes, strict=True):
            limit = MAX_MACHINES if name == "machines" else MAX_OPERATIONS
            if not ((name != "arcs") <= size <= limit and size % 1 == 0):
                raise self.error(
                    f"the header claims {size:,.15g} {name}; that must be a whole number from 1 "
                    f"to the limit of {limit:,}",
                    self.at - 1,
                )
        return [int(size) for size in sizes]

    def block(self, count: int, what: str, width: int | None = None) -> "Block":
        """The numbers on the next `count` lines, `width` on each if that is given."""
        texts = self.texts[self.at : self.at + count]
        lengths: list[int] = []
        values = []
        for first in range(0, len(texts), 4096):
            rows = [text.split() for text in texts[first : first + 4096]]
            lengths += map(len, rows)
            try:
                if not all(map(_NUMERIC.fullmatch, texts[first : first + 4096])):
                    raise ValueError
                values.append(np.array([float(word) for row in rows for word in row]))
            except ValueError:
                raise self._no_number(texts, first, count, what) from None
        if len(texts) < count:
            raise self.error(
                f"the file ends after {len(texts):,} of the {count:,} lines for {what}; "
                "it is cut short, or its header is wrong",
                len(self.texts),
            )
        block = Block(self, self.at, np.array(lengths), np.concatenate(values))
        self.at += count
        if width is not None and (wrong := block.lengths != width).any():
            row = int(wrong.argmax())
            raise block.error(f"a line of {what} needs {width} numbers, not {lengths[row]}", row)
        return block

    def _no_number(self, texts: list[str], first: int, count: int, what: str) -> ValueError:
        at, word = next(
            (at, word)
            for at in range(first, len(texts))
            for word in re.split("[ \t]+", texts[at])
            if not _NUMBER.fullmatch(word)
        )
        cause = f"{quoted(word)} is not a number; this is line {at + 1} of {count} for {what}"
        return self.error(cause, self.at + at)

    def finish(self, what: str) -> None:
        """Refuse further numbers; a closing remark may follow."""
        while self.peek():
            if re.match(r"[-+]?\d", self.peek()):
                raise self.error(f"more numbers follow {what}; is the header right?")
            self.at += 1


class Block:
    """Lines of numbers, end to end in `values`."""

    def __init__(self, lines: Lines, first: int, lengths: Array, values: Array) -> None:
        self.lines, self.first, self.lengths, self.values = lines, first, lengths, values
        self.starts = np.cumsum(lengths) - lengths

    def error(self, cause: str, row: int) -> ValueError:
        """An error at one of the block's lines."""
        return self.lines.error(cause, self.first + row)

    def row_of(self, index: int) -> int:
        """The line that holds one of the values."""
        return int(np.searchsorted(self.starts, index, "right")) - 1

    def _refuse(self, wrong: Array, where: Array, what: str, need: str) -> None:
        if wrong.any():
            index = where[wrong.argmax()]
            cause = f"{what} is {self.values[index]:.15g}; it must be {need}"
            raise self.error(cause, self.row_of(index))

    def times(self, what: str, where: Any = None) -> Array:
        """The values at the indices `where`, all by default, as lengths of time."""
        where = np.arange(len(self.values)) if where is None else where
        values = self.values[where]
        self._refuse(values < 0, where, what, "0 or more")
        self._refuse(values > MAX_TICKS, where, what, f"within the limit of {MAX_TICKS:.0e}")
        return values

    def indices(self, what: str, size: int, base: int | None, where: Any = None) -> Array:
        """Values that count `size` things from `base`, brought to count from 0.

        Without a `base` they count from 1 only if none is 0 and one is `size`.
        """
        where = np.arange(len(self.values)) if where is None else where
        values = self.values[where]
        if base is None:
            base = int(values.min() > 0 and (values == size).any())
        wrong = (values < base) | (values >= size + base) | (values != np.rint(values))
        self._refuse(wrong, where, what, f"a whole number from {base} to {size + base - 1}")
        return (values - base).astype(np.int32)
