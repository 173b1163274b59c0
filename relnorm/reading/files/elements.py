"""An XML file as elements that know their lines. It may declare no entity, and nothing outside it is ever opened."""

from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import Message, Place

DEPTH_MAX = 100
"""Elements within elements. It keeps every walk over them far from Python's limit on recursion."""


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    source: str | Message
    line: int
    children: list["Element"]
    texts: list[str]

    @property
    def place(self) -> Place:
        return Place(self.source, line=self.line)

    @property
    def text(self) -> str:
        return " ".join("".join(self.texts).split())


class _Builder:
    """What the parser reports to."""

    def __init__(self, source: str | Message) -> None:
        self.source = source
        self.open = [Element("", {}, source, 0, [], [])]
        self.parser: Any = DefusedXMLParser(target=self)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        line = self.parser.parser.CurrentLineNumber
        element = Element(tag.rpartition("}")[2], attributes, self.source, line, [], [])
        if len(self.open) > DEPTH_MAX:
            raise refuse(
                element.place,
                "has elements nested more than {most} deep, the limit: give some of them names of their own",
                most=DEPTH_MAX,
            )
        self.open[-1].children.append(element)
        self.open.append(element)

    def end(self, tag: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        self.open[-1].texts.append(text)

    def close(self) -> Element:
        return self.open[0].children[0]


def root_of(text: str, source: str | Message) -> Element:
    builder, place = _Builder(source), Place(source)
    try:
        builder.parser.feed(text.lstrip())
        return builder.parser.close()
    except DefusedXmlException:
        raise refuse(place, "declares an XML entity, which is not read for safety: write its text out") from None
    except (ParseError, UnicodeError) as error:
        raise refuse(place, "is not valid XML ({error}): mend it, or export it again", error=error) from None
