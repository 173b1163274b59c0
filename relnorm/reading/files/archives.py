"""Reading the XML inside a zipped workbook."""

import posixpath
import zipfile
from typing import Protocol
from xml.etree.ElementTree import Element
from xml.parsers import expat

from defusedxml import ElementTree

from relnorm_formulations.errors import bad_value


class Scanner(Protocol):
    """Takes a part that is too large to hold as a tree, one tag at a time."""

    def start(self, tag: str, attributes: dict[str, str]) -> None: ...

    def end(self, tag: str) -> None: ...

    def text(self, text: str) -> None: ...


def scan(archive: zipfile.ZipFile, name: str, scanner: Scanner) -> None:
    def refuse_entities(*_: object) -> None:
        raise bad_value("it declares XML entities")

    parser = expat.ParserCreate()
    parser.StartElementHandler = scanner.start
    parser.EndElementHandler = scanner.end
    parser.CharacterDataHandler = scanner.text
    parser.EntityDeclHandler = refuse_entities
    with archive.open(name) as stream:
        parser.ParseFile(stream)


def part(archive: zipfile.ZipFile, name: str) -> bytes:
    return archive.read(name) if name in archive.namelist() else b""


def tree(archive: zipfile.ZipFile, name: str) -> Element:
    """A part as a tree, which is empty if the workbook lacks that part."""
    return ElementTree.fromstring(part(archive, name) or b"<absent/>")


def related_parts(archive: zipfile.ZipFile, name: str) -> dict[str, str]:
    """The name in the archive of each part that an Excel workbook refers to by an id."""
    return {
        link.get("Id", ""): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
        for link in tree(archive, name).findall("{*}Relationship")
    }
