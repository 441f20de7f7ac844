"""The error of this package, which imports nothing else of ours."""


class SignalError(ValueError):
    """A channel is missing, ambiguous or unusable. The message says which and why."""
