"""Several names in one cell. A name that has a separator in it stands in double quotes, as in CSV."""

import re

_SEPARATOR = re.compile("[;|,]")


def quoted(name: str, separators: str) -> str:
    return '"' + name.replace('"', '""') + '"' if any(mark in name for mark in separators) else name


def unquoted(text: str) -> str:
    """Quotes that guard no separator are part of the name."""
    is_quoted = re.fullmatch(r'"(?:[^"]|"")*"', text) and _SEPARATOR.search(text)
    return text[1:-1].replace('""', '"') if is_quoted else text


def split(text: str, separators: str) -> list[str]:
    """At the separators that are not in quotes. The quotes stay."""
    parts, start = [], 0
    for found in re.finditer(rf'(?:^|(?<=[;|,]))\s*"(?:[^"]|"")*"(?=\s*(?:[;|,]|$))|([{separators}])', text):
        if found[1]:
            parts.append(text[start : found.start()])
            start = found.end()
    return [part.strip() for part in (*parts, text[start:]) if part.strip()]
