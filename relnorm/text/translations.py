"""The gettext catalogues of a language other than English. `python -m generate` brings them up to date."""

import functools
import re
from importlib import resources


@functools.cache
def translations(name: str) -> dict[tuple[str | None, str], str]:
    """By the key of each English text, if it has one, and that text."""
    from babel.messages.pofile import read_po

    with resources.files("relnorm.text").joinpath(f"{name}.po").open("rb") as file:
        return {
            (entry.context, str(entry.id)): str(entry.string) for entry in read_po(file) if entry.id and entry.string
        }


def library_text(text: str, language_code: str) -> str:
    """What the system or a library says comes finished, so it is matched whole. An unknown text stays as it is."""
    for (_, english), translation in translations(f"{language_code}_libraries").items():
        if found := re.fullmatch(re.sub(r"\\{(\w+)\\}", r"(?P<\1>.{1,200}?)", re.escape(english)), text):
            values = found.groupdict()
            if "message" in values:
                values["message"] = library_text(values["message"], language_code)
            return translation.format_map(values)
    return text
