"""Errors that a user can mend. Each message names the file, the cause and the cure."""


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
