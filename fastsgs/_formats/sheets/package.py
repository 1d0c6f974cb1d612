"""The XML parts of a workbook's archive."""

import codecs
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, fromstring

from fastsgs._formats.source import member_of

_CHUNK = 2**14  # Bytes. A larger one keeps more elements alive for the garbage collector to walk.


class Package:
    """Tags are matched in any namespace, since strict and transitional OOXML differ in that."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._members = {name.lower().replace("\\", "/"): name for name in self._archive.namelist()}

    def __contains__(self, path: str) -> bool:
        return path.lower() in self._members

    def xml(self, path: str) -> bytes:
        """A part, in an encoding that can be searched for ASCII."""
        if path not in self:
            raise ValueError(f"it lacks {path}")
        xml = member_of(self._archive, self._members[path.lower()])
        if xml.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            xml = re.sub(r"^<\?xml.*?\?>", "", xml.decode("utf-16")).encode()
        if b"<!DOCTYPE" in xml or b"\0" in xml[:4]:  # Entities could expand without bound.
            raise ValueError(f"{path} is not plain XML")
        return xml

    def tree(self, path: str) -> Element:
        """A small part, whole."""
        return fromstring(self.xml(path))

    def links(self, path: str) -> dict[str, tuple[str, str]]:
        """By their ids, the kind and the path of the parts that a part, or "", refers to."""
        folder, name = posixpath.split(path)
        links = {}
        for link in self.tree(posixpath.join(folder, "_rels", f"{name}.rels")):
            target = posixpath.join(folder, unquote(link.get("Target", "")).replace("\\", "/"))
            kind = link.get("Type", "").rpartition("/")[2]
            links[link.get("Id", "")] = kind, posixpath.normpath(target).lstrip("/")
        return links


def elements(xml: bytes, depth: int = 1) -> Iterator[Element]:
    """Those at this depth under the root, without ever holding many of them."""
    builder = TreeBuilder()
    above = builder.start("above", {})  # Gives access to the tree while it grows.
    parser = XMLParser(target=builder)
    for first in range(0, len(xml), _CHUNK):
        parser.feed(xml[first : first + _CHUNK])
        yield from _harvest(above, depth, is_growing=True)
    parser.close()
    yield from _harvest(above, depth, is_growing=False)


def _harvest(parent: Element, depth: int, *, is_growing: bool) -> list[Element]:
    """Takes what is whole out of the tree. Only a last child can still grow."""
    children = found = parent[: -1 if is_growing else None]
    del parent[: len(children)]
    if depth:
        found = [e for child in children for e in _harvest(child, depth - 1, is_growing=False)]
        found += (e for last in parent for e in _harvest(last, depth - 1, is_growing=True))
    return found
