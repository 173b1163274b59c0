"""What a user should be told about an answer, in no particular language."""

from typing import Any


class Note:
    """A statement for the user: a key into the text catalogue, and the values that fill it in."""

    def __init__(self, key: str, /, **values: Any) -> None:
        self.key = key
        self.values = values
