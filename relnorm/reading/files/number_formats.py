"""What a spreadsheet's number format says about a value, such as the unit in `0.0 "years"`."""

import functools
import re
from dataclasses import dataclass

BUILT_IN = {9: "0%", 10: "0.00%"}
"""The formats that a workbook uses by number without defining them, as far as they matter here."""

_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(?i:general)|[eE][-+]|(.)', re.DOTALL)
_PLACEHOLDERS = "0#?.,@%"


@dataclass(frozen=True)
class NumberFormat:
    percent: bool = False
    """The cell holds a fraction, and shows it as a percentage."""
    text: str = ""
    """The words or signs shown beside the number. A % here is only a sign: the cell holds the percentage itself."""
    digits: int = 0
    """Leading zeros fill the number to this width, as in the part number 007."""
    shortened: bool = False
    """The cell shows thousands or millions, and holds the whole number."""


@functools.lru_cache(maxsize=1024)
def read_format(code: str) -> NumberFormat | None:
    """The meaning of a format code's section for positive numbers, or None if it only sets the digits."""
    words, pattern = "", ""
    for token in _TOKEN.finditer(code):
        quoted, escaped, currency, bare = token.groups()
        if bare == ";":
            break
        if bare and bare in _PLACEHOLDERS:
            words, pattern = words + " ", pattern + bare
        else:
            words += quoted or escaped or currency or bare or ""
    text = " ".join(words.split()).strip("()-+ ")
    found = NumberFormat(
        percent="%" in pattern,
        text=text,
        digits=len(pattern) if not text and re.fullmatch("00+", pattern) else 0,
        shortened=bool(text) and pattern.endswith(","),
    )
    return None if found == NumberFormat() else found
