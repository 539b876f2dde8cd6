"""Errors that a user can mend. Each message names the file, the cause and the cure."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class CeresError(Exception):
    """Base class. The command line prints these without a traceback."""


class InputError(CeresError, ValueError):
    """An input cannot be read, or does not hold what it should."""


class UnitsError(InputError):
    """A unit is absent, unknown, of the wrong kind, or contradicted by the values."""


class MissingInputError(InputError):
    """A model or method lacks a variable that it needs."""


class OutputError(CeresError, OSError):
    """An output cannot or may not be written."""


class UsageError(CeresError, ValueError):
    """An option or argument is wrong, whatever the files hold."""


class CeresWarning(UserWarning):
    """Something was passed over or assumed, and the result may not be what was meant."""


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The toolkit's warnings, once the block has ended. A worker's would otherwise be lost."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CeresWarning)
        yield texts
    texts += [str(found.message) for found in caught if issubclass(found.category, CeresWarning)]
