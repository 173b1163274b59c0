"""Traces the errors that a search finds in a problem back to the files that the problem was read from."""

from collections.abc import Iterator
from contextlib import contextmanager

from relnorm_formulations.errors import CaseError
from relnorm_formulations.schema.problem import Provenance


@contextmanager
def locating(origin: Provenance | None) -> Iterator[None]:
    """Give the errors raised inside their place in the files."""
    try:
        yield
    except CaseError as error:
        if origin is None:
            raise
        raise CaseError(origin.explained(error.errors)) from None
