"""Messages as the local page words them."""

from relnorm.text import Language


class PageLanguage(Language):
    """For a reader who has controls beside a message, and never sees a case file."""
