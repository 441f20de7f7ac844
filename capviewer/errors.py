"""The errors that are the input's fault, and how to word them for the user."""

from capviewer.signals.errors import SignalError


class InputError(ValueError):
    """Something the user gave us cannot be used. The message names it and the cause."""


#: What the commands and the window show as a plain message. Anything else is a bug.
EXPECTED_ERRORS = (InputError, SignalError, OSError)


def describe(error: BaseException) -> str:
    """Word an expected error, without Python's ``[Errno 2]`` dressing."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
