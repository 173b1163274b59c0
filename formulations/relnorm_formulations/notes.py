"""What a user should be told about an answer, in no particular language."""

from typing import Any

AS_IT_STANDS = "as it stands"
"""The offer that every event of a fault tree has beside its upgrades. It is shown in the reader's language."""


class Note:
    """A statement for the user: a key into the text catalogue, and the values that fill it in."""

    def __init__(self, key: str, /, **values: Any) -> None:
        self.key = key
        self.values = values
