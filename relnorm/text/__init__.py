"""Words and numbers as a reader sees them, in English or Ukrainian."""

import datetime
import functools
import re
import string
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from importlib import resources
from typing import Any

from relnorm.text.numbers import CALENDAR, TIME_UNITS, format_number, in_best_unit
from relnorm.text.translations import library_text, translations
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import AS_IT_STANDS, Message, Note, Place, Remedy, Verbatim, either
from relnorm_formulations.schema.name_lists import quoted
from relnorm_formulations.schema.units import DAY, MONTH, YEAR

LANGUAGES = ("en", "uk")
NAMES_SHOWN = 6
UNITS = {
    "time": {
        1 / 60: ("min", "хв"),
        1.0: ("h", "год"),
        DAY: ("days", "дні"),
        7 * DAY: ("weeks", "тижні"),
        MONTH: ("months", "місяці"),
        YEAR: ("years", "роки"),
    },
    "rate": {
        1e-9: ("FIT", "FIT"),
        1e-6: ("per million h", "на мільйон годин"),
        1e-3: ("per 1000 h", "на 1000 годин"),
        1.0: ("1/h", "1/год"),
        1 / DAY: ("per day", "за добу"),
        1 / (7 * DAY): ("per week", "за тиждень"),
        1 / MONTH: ("per month", "за місяць"),
        1 / YEAR: ("per year", "за рік"),
    },
}
"""As a header names them, by their sizes in hours or per hour. The reader of tables must know each."""
_BASE_UNITS = {"time": UNITS["time"][1.0], "rate": UNITS["rate"][1.0], "length": ("m", "м")}
_MESSAGE_FILES = (
    "messages",
    "reading",
    "planning",
    "calendar",
    "logs",
    "indexes",
    "fleets",
    "orders",
    "first_page",
    "changes",
    "specification",
    "app",
    "page",
    "store",
)
QUOTES = ("“{}”", "«{}»")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@functools.cache
def catalogue(name: str) -> dict[str, Any]:
    """A TOML file, or all those in a folder."""
    folder = resources.files(__name__) / name
    files = sorted(folder.iterdir(), key=str) if folder.is_dir() else [resources.files(__name__) / f"{name}.toml"]
    return tomllib.loads("\n".join(file.read_text(encoding="utf-8") for file in files))


@functools.cache
def english() -> dict[str, str]:
    """The texts that have keys: the notes, and the words of the reports and of the page."""
    return {key: text for part in _MESSAGE_FILES for key, text in catalogue(part).items()}


def wordings(key: str) -> list[str]:
    """The text of this key in every language."""
    return [Language(code).text(key) for code in LANGUAGES] if key in english() else []


def format_of(key: str) -> str:
    return catalogue("glossary").get(key, ["text"])[0]


class Language(string.Formatter):
    def __init__(self, code: str = "en") -> None:
        if code not in LANGUAGES:
            raise refuse("lang", '"{value}" is not offered: use {codes}', value=code, codes=either(LANGUAGES))
        self.code, self.index = code, LANGUAGES.index(code)

    def translated(self, template: str, key: str | None = None) -> str:
        return template if self.code == "en" else translations(self.code).get((key, template), template)

    def text(self, key: str) -> str:
        return self.translated(english()[key], key)

    def say(self, key: str, /, **values: object) -> str:
        return self.format(self.text(key), **values)

    def tell(self, message: Message) -> str:
        """An error or a note."""
        if isinstance(message, Note):
            return self.say(message.code, **message.values)
        if self.code == "en" and not any(message.parts(Note)):
            return str(message)
        template = self.translated(message.template)
        if isinstance(message, Verbatim):
            return library_text(template, self.code)
        return AsTyped(self).vformat(template, (), message.values)

    def name(self, key: str) -> str:
        """The label of a key; a key that the glossary lacks is a user's own, and stays as it is."""
        return entry[1 + self.index] if (entry := catalogue("glossary").get(key)) else key

    def unit(self, key: str) -> str:
        return _BASE_UNITS.get(format_of(key), ("", ""))[self.index]

    def label(self, key: str) -> str:
        """The label with its unit."""
        return self.with_unit(self.name(key), self.unit(key))

    def with_unit(self, name: str, unit: str) -> str:
        if not unit:
            return name
        return f"{name} ({unit})" if self.code == "en" else f"{name}, {unit}"

    def word(self, key: str) -> str:
        """A value from a fixed set."""
        return self.name(key) if "{" in english().get(key, "{") else self.text(key)

    def show(self, value: object, form: str) -> str:
        if value is None:
            return ""
        if isinstance(value, Message | Place | Remedy):
            return self.tell(value if isinstance(value, Message) else value.message)
        if isinstance(value, bool):
            return self.say("yes" if value else "no")
        if isinstance(value, list | tuple):
            separator, marks = (", ", ";|,") if form == "inner" else ("; ", ";|")
            texts = (self.show(each, "inner" if isinstance(each, list) else form) for each in value)
            pairs = zip(value, texts, strict=True)
            return separator.join(quoted(text, marks) if isinstance(each, str) else text for each, text in pairs)
        if isinstance(value, datetime.datetime):
            return value.strftime("%Y-%m-%d %H:%M" if self.code == "en" else "%d.%m.%Y %H:%M")
        if isinstance(value, datetime.date):
            return value.isoformat() if self.code == "en" else value.strftime("%d.%m.%Y")
        if isinstance(value, str) and value == AS_IT_STANDS:
            return self.say("as_it_stands")
        if isinstance(value, str):
            return self.word(value) if form == "word" else value
        if not isinstance(value, int | float):
            return str(value)
        return self.localised(format_number(value, form))

    def span(self, hours: float, sizes: Collection[float], whole_in: Collection[float] = CALENDAR) -> str:
        """A time with its unit: the largest of these, given in hours, of which it is a whole number."""
        number, size = in_best_unit(hours, sizes, whole_in)
        text = self.localised(format_number(number, "span"))
        return f"{text}\u00a0{self.time_unit(size, is_one=text == '1')}"

    def time_unit(self, size: float, is_one: bool = False) -> str:
        return self.say(f"{'one' if is_one else 'many'}_{TIME_UNITS[size]}")

    def localised(self, text: str) -> str:
        """A number with this language's separators."""
        return text if self.code == "en" else text.replace(",", "\u00a0").replace(".", ",")

    def format_field(self, value: Any, format_spec: str) -> str:
        """Inside a sentence: labels lose their capital, and a list of names is quoted and cut short."""
        value = value.item() if hasattr(value, "item") else value
        if format_spec == "word":
            return ", ".join(lowered(self.word(key)) for key in (value if isinstance(value, list) else [value]))
        if isinstance(value, list) and not format_spec:
            names = ", ".join(map(QUOTES[self.index].format, value[:NAMES_SHOWN]))
            if len(value) > NAMES_SHOWN:
                return f"{names} {self.say('and_more', count=len(value) - NAMES_SHOWN)}"
            return names
        return self.show(value, format_spec)


@dataclass
class AsTyped(string.Formatter):
    """The values of an error, which the user may have to find or to type."""

    language: Language

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message | Place | Remedy):
            return self.language.show(value, "")
        # A comma between thousands would be read as a decimal comma. The point stays, as a case file needs it.
        return format(value, format_spec).replace(",", "\u00a0") if format_spec else str(value)


def printable(text: str) -> str:
    """Without the control characters by which a name could steer a terminal or break a line."""
    return _UNPRINTABLE.sub(" ", text)


def lowered(label: str) -> str:
    """Without the first capital, unless it begins an abbreviation."""
    return label if label[:2].isupper() else label[:1].lower() + label[1:]
