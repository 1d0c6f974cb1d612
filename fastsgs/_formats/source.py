"""The one place where input is opened, unpacked and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cached_property
from inspect import currentframe
from itertools import takewhile
from pathlib import Path
from traceback import walk_stack
from typing import Any

from fastsgs._model.instance import Instance

MAX_BYTES = 2048 * 2**20
MAX_UNPACKED = 512 * 2**20
_MAX_LINES = 25_000_000
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

_PACKERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,  # The level, then a block or the end.
    rb"\xfd7zXZ": lzma.open,
}
_MARKS = {  # UTF-32's mark begins with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_JSON = re.compile(r'\s*+(?:(?://|#|```|/\*).*+\s*+){0,20}+(\{\s*+("|\}|$)|\[\s*[\[\]{"])')
_MARKUP = re.compile(
    r"(?i)\s*+(<(!doctype|!--|\?xml|html|head|meta|body|table|div|style)\b|mime-version:)"
)
_TOLD: ContextVar[list[str]] = ContextVar("told")
_BINARY = "this is neither text nor an .xlsx workbook"
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as plain .xlsx",
    b"%PDF-": "a PDF document; export its table as CSV or .xlsx",
    b"PAR1": "a Parquet file; load it as a data frame, and read that",
}


def quoted(value: object) -> str:
    """A value from a file, short and printable, for a message."""
    text = str(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    return '"' + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text) + '"'


def listed(values: Iterable[object], limit: int = 12) -> str:
    """The first few of `values`, for a message."""
    values = list(values)
    more = f" and {len(values) - limit} more" if len(values) > limit else ""
    return ", ".join(map(quoted, values[:limit])) + more


@contextmanager
def warnings_told() -> Iterator[list[str]]:
    """Gathers what `warn` tells meanwhile, in this thread."""
    token = _TOLD.set(told := list[str]())
    try:
        yield told
    finally:
        _TOLD.reset(token)


def warn(message: str) -> None:
    """Tell of a reading that is likely, but not sure, to be what the file meant."""
    _TOLD.get([]).append(message)
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
    own = takewhile(lambda module: module.partition(".")[0] == "fastsgs", modules)
    warnings.warn(message, UserWarning, stacklevel=len(list(own)) + 1)  # At the caller's line.


class Source:
    """A file's unpacked content, or a data frame."""

    def __init__(self, given: Any, encoding: str | None = None, role: str = "data") -> None:
        self.frame: Any = None
        self.data = b""
        self.is_workbook = False
        self.guess: str | None = None  # A warning about the encoding, for where names matter.
        self._encoding = encoding
        if isinstance(given, str | os.PathLike):
            self.label = os.fsdecode(given)
            self.stem: str | None = _stem(self.label)
            with open(given, "rb") as file:
                self._load(file)
        elif hasattr(given, "columns"):
            self.label, self.stem, self.frame = f"the {role} frame", None, given
        elif hasattr(given, "read"):
            self.label, self.stem = str(getattr(given, "name", "the file")), None
            self._load(given)
        else:
            raise TypeError(f"cannot read {given!r:.60}; give a file's path or a data frame")

    def error(self, cause: str, line: int | None = None) -> ValueError:
        """An error that names the file and, if known, the line."""
        return ValueError(f"{self.label}{f', line {line}' if line else ''}: {cause}")

    def shop(self, *arguments: Any, **keywords: Any) -> Instance:
        """An `Instance`, whose own errors then name the file."""
        try:
            return Instance(*arguments, **keywords)
        except ValueError as error:
            raise self.error(str(error)) from None

    def _load(self, file: Any) -> None:
        chunks, size = [], 0
        with suppress(AttributeError, OSError):  # Not every open file is on a disk.
            self._limit_file(os.fstat(file.fileno()).st_size)
        while chunk := file.read(2**24):
            if isinstance(chunk, str):
                chunk, self._encoding = chunk.encode(), "utf-8"
            chunks.append(chunk)
            self._limit_file(size := size + len(chunk))
        self.data = b"".join(chunks)
        try:
            for magic, unpacker in _PACKERS.items():
                if re.match(magic, self.data):
                    self._unpack(unpacker)
                    break
            for _ in range(2):  # A workbook is an archive too, and may come in one.
                if self.data.startswith(b"PK\x03\x04") and not self.is_workbook:
                    self._unzip()
        except (*_DAMAGE, RuntimeError, UnicodeError, OverflowError) as error:
            raise self.error(f"the archive is damaged or cut short ({error})") from None
        for magic, kind in _OTHER_FILES.items():
            if self.data.startswith(magic):
                raise self.error(f"this is {kind}")

    def _limit_file(self, size: int) -> None:
        if size > MAX_BYTES:
            raise self.error(f"the file is larger than the limit of {MAX_BYTES >> 20} MiB")

    def _unpack(self, unpacker: Any) -> None:
        """Measures before it keeps anything, so that a bomb costs no memory."""
        with unpacker(io.BytesIO(self.data)) as file:
            while file.read(2**20):
                self._limit(file.tell())
            file.seek(0)
            self.data = file.read()

    def _unzip(self) -> None:
        with zipfile.ZipFile(io.BytesIO(self.data)) as archive:
            self._limit(sum(member.file_size for member in archive.infolist()))
            names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/", n)]
            if "[content_types].xml" in map(str.lower, names):
                self.is_workbook = True
            elif "mimetype" in names:
                raise self.error("this is an OpenDocument file; save it as .xlsx or CSV")
            elif len(names) == 1:
                self.data = member_of(archive, names[0])
            else:
                raise self.error(f"the archive holds {listed(names)}; it must hold one file")

    def _limit(self, size: int) -> None:
        if size > MAX_UNPACKED:
            raise self.error(f"the archive unpacks past the limit of {MAX_UNPACKED >> 20} MiB")

    @property
    def is_text(self) -> bool:
        """Whether this is neither a workbook nor a data frame."""
        return self.frame is None and not self.is_workbook

    @property
    def is_json(self) -> bool:
        """Whether the text opens as JSON does; a title in square brackets does not."""
        return self.is_text and bool(_JSON.match(self.text))

    @cached_property
    def text(self) -> str:
        """The content, with "\\n" for every line end."""
        if not self.is_text:
            raise self.error("this is a table, and format= says otherwise")
        text = self._decode().lstrip("\ufeff").rstrip("\x1a")
        self.data = b""
        if "\r" in text:
            text = re.sub(r"\r\r\n|\r\n?", "\n", text)
        if not text or text.isspace():
            raise self.error("the file is empty")
        if _MARKUP.match(text):
            kind = "HTML" if re.search("(?i)<html|<tr|mime-", text[:100_000]) else "XML"
            raise self.error(
                f"this is {kind}, whatever its name says; open it in a spreadsheet program, and "
                "save it as .xlsx or CSV"
            )
        if text.count("\n") > _MAX_LINES:
            raise self.error(f"the file is past the limit of {_MAX_LINES:,} lines")
        return text

    def _decode(self) -> str:
        data, head = self.data, self.data[:4096]
        encoding = next((e for mark, e in _MARKS.items() if data.startswith(mark)), self._encoding)
        if encoding is None and head.count(0) > len(head) // 4:
            even, odd = head[::2].count(0), head[1::2].count(0)
            if max(even, odd) > 4 * min(even, odd):
                encoding = "utf-16-be" if even > odd else "utf-16-le"
            else:
                raise self.error(_BINARY)
        try:
            return data.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            before = data[: error.start].decode(encoding or "utf-8", "replace")
            line = len(re.findall(r"\r\n?|\n", before)) + 1
        if encoding is None and b"\0" in head:
            raise self.error(_BINARY)
        if encoding is None and _is_western(data):
            text = data.decode("cp1252")
            word = re.search(r"\b\w{0,30}[^\x00-\x7f]\w{0,30}|[^\x00-\x7f]", text)
            self.guess = (
                f"{self.label}, line {line}: the file is not Unicode, and was read as Windows-1252;"
                f" if {quoted(word and word[0])} is wrong, give the file's code page as encoding="
            )
            return text
        raise self.error(
            f"this is not {encoding or 'utf-8'} text; save the file as UTF-8, "
            'or give its code page, such as encoding="cp1251"',
            line,
        )


def member_of(archive: zipfile.ZipFile, name: str) -> bytes:
    """A file of a zip archive, unpacked no further than the size that the archive states."""
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)


def _is_western(data: bytes) -> bool:
    """Whether Windows-1252 fits: accents stand apart, and none of them is in UTF-8."""
    misfit = re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", data)
    return misfit is None


def _stem(path: str) -> str:
    return Path(re.sub(r"(?i)\.(gz|bz2|xz|zip)$", "", path)).stem
