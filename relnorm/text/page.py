"""Messages as the local page words them: by the labels that it shows, and with no word of case files or commands."""

import functools
import re
from collections.abc import Iterator, Mapping
from typing import Any

from relnorm.text import QUOTES, AsTyped, Language, catalogue, english
from relnorm_formulations.messages import Key, Message, Note, Remedy, Verbatim

_HOLDS_KEYS = frozenset(
    [
        "factor",
        "field",
        "fields",
        "key",
        "main",
        "measure",
        "measured",
        "method",
        "methods",
        "policy",
        "strategy",
        "structure",
        "table",
        "target",
        "unused",
        "used",
    ]
)
"""The values that are keys of the schema in any message. Any other that is one is a `Key`."""
_USERS_WORDS = ("columns", "exchange", "where", "work_kinds", "task_kinds", "movement_kinds")
"""In a dotted path, what follows these is the user's own."""
_MAY_BE_A_KEY = re.compile(
    r'\{[^{}]*\}|(?P<verb>\b[Ss]et )?(?P<key>\w+) = (?P<value>"[^"]*"|true|\d+)'
    r'|(?P<mark>["`])(?P<quoted>[^"`]*)(?P=mark)|(?<![\w<./-])(?P<word>[a-z][a-z_]*)(?![\w>/=-]| out of n| з n)'
)
_NO_ENGLISH_WORDS = ("mtbf", "k", "sil")
_NO_KEYS = ("failed", "event", "factor", "hours", "inspection", "level", "members", "no")
"""Where a message quotes these, they are what a cell or an XML file holds, or the name of a job."""


@functools.cache
def stand_ins() -> dict[str, str]:
    """The page's own template, by the key of a note or the template of an error."""
    return catalogue("page_wording")


def keys_named(message: Message) -> Iterator[str]:
    """The keys that a message speaks of, other than those that it only suggests or lists."""
    template = english().get(message.code, "") if isinstance(message, Note) else message.template
    for found in () if isinstance(message, Verbatim) else _MAY_BE_A_KEY.finditer(template):
        if key := found["key"] or ("_" in (found["word"] or "") and found["word"]):
            yield key
    for name, value in message.values.items():
        if isinstance(value, Message) and name not in ("names", "choices"):
            yield from keys_named(value)
        elif isinstance(value, str) and (name == "field" or (isinstance(value, Key) and name != "name")):
            yield value


class PageLanguage(Language):
    """For a reader who has controls beside a message, and never sees a case file."""

    def say(self, key: str, /, **values: object) -> str:
        return self._filled(self.template(english()[key], key), values, self)

    def tell(self, message: Message) -> str:
        if isinstance(message, Note | Verbatim):
            return super().tell(message)
        return self._filled(self.template(message.template), message.values, AsTyped(self))

    def show(self, value: object, form: str) -> str:
        return self._quoted(self.label_of(value.setting)) if isinstance(value, Remedy) else super().show(value, form)

    def template(self, template: str, key: str | None = None) -> str:
        """The page's template for this English one, in the language and with labels in place of keys."""
        if own := stand_ins().get(key or template):
            template, key = own, None
        return _MAY_BE_A_KEY.sub(self._in_place_of, self.translated(template, key))

    def label_of(self, path: str) -> str:
        """Of a key, a word from a fixed set, or a dotted path. What is none of these stays as it is."""
        head, _, rest = path.partition(".")
        if not (label := self._label(head.strip("'"))):
            return path
        if not rest:
            return label
        if head in _USERS_WORDS:
            return f"{label}, {rest}"
        return f"{label}, {self.text('label_period') if rest == 'period' else self.label_of(rest)}"

    def _label(self, key: str) -> str | None:
        if f"label_{key}" in english() and key != "period":  # which is also an inspection's
            return self.text(f"label_{key}")
        if key in catalogue("glossary"):
            return self.name(key)
        return self.text(key) if "{" not in english().get(key, "{") else None

    def _quoted(self, label: str) -> str:
        return QUOTES[self.index].format(label)

    def _in_place_of(self, found: re.Match[str]) -> str:
        """In English a lone word such as "cost" reads as itself. In Ukrainian, any Latin word may be a key."""
        if found["key"] and (label := self._label(found["key"])):
            value = "yes" if found["value"] == "true" else found["value"].strip('"')
            value = value if value.isdigit() else self._quoted(self._label(value) or value)
            form = self.text("key_set_to" if found["verb"] else "key_as").format(key=self._quoted(label), value=value)
            return (found["verb"] or "") + form
        word = found["quoted"] or found["word"] or ""
        is_key = found["quoted"] or "_" in word or word in _NO_ENGLISH_WORDS or self.code != "en"
        if is_key and word not in _NO_KEYS and (label := self._label(word)):
            return self._quoted(label)
        return found[0]

    def _filled(self, template: str, values: Mapping[str, Any], formatter: AsTyped | Language) -> str:
        """A label stands in quotes, unless it has them already or heads the message."""
        text, parts = "", list(self.parse(template))
        for (words, name, form, _), following in zip(parts, [*(each[0] for each in parts[1:]), ""], strict=False):
            text += words
            if name is None:
                continue
            value = values[name]
            if keys := self._keys_in(name, value, form or ""):
                is_bare = text.endswith(('"', "“", "«")) or (words in ("", ": ") and following.startswith(":"))
                text += ", ".join(label if is_bare else self._quoted(label) for label in map(self.label_of, keys))
            else:
                text += formatter.format_field(value, form or "")
        return text

    def _keys_in(self, name: str, value: Any, form: str) -> list[str]:
        if form in ("", "text") and (isinstance(value, Key) or name in _HOLDS_KEYS):
            keys = value.split(", ") if type(value) is str else value if isinstance(value, list) else [value]
            if all(isinstance(key, str) and self.label_of(key) != key for key in keys):
                return keys
        return []
