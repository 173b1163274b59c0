"""Tells a column of codes, such as material numbers, from one of figures."""

import re
from collections.abc import Collection, Iterable

from relnorm.reading.notation.words import is_usual_for, normal

_DIGITS_OF_A_CODE = 5


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W\d]+|[#№]", normal(title))


def has_word(title: str, key: str) -> bool:
    """Whether a header has one of the words of a list in headers.toml."""
    return any(is_usual_for(key, word) for word in _words(title))


def has_stem(text: str, stems: Iterable[str]) -> bool:
    """Whether some word of a text begins with one of these patterns."""
    return bool(re.search(rf"\b(?:{'|'.join(stems)})", normal(text)))


def look_like_codes(texts: Collection[str]) -> bool:
    """Words with a digit in each, or else long numbers of one length that are not round."""
    if not texts or not all(re.fullmatch(r"(?=.*\d)[\w./-]+", text) for text in texts):
        return False
    if not all(re.fullmatch(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?[^\W\d]{0,6}", text) for text in texts):
        return True
    lengths = set(map(len, texts))
    are_long = all(text.isdigit() for text in texts) and min(lengths) == max(lengths) >= _DIGITS_OF_A_CODE
    return are_long and len(set(texts)) > 1 and not all(text.endswith("0") for text in texts)


def heads_codes(title: str) -> bool:
    """Whether a header such as "Order no." or "Bin" says that its numbers only name something."""
    words = _words(title)
    if words and (is_usual_for("code_last_word", words[-1]) or is_usual_for("code_first_word", words[0])):
        return True
    return any(is_usual_for(key, title) for key in ("code_header", "part_number", "item_number"))


def are_item_numbers(title: str, texts: Iterable[str]) -> bool:
    """Whether a column says which part each line is about, and not where that part is fitted."""
    if is_usual_for("part_number", title):
        return True
    return is_usual_for("item_number", title) and all(re.search(r"\d", text) for text in texts)
