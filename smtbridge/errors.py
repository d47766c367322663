"""The ways in which the bridge gives no answer."""


class Unknown(Exception):
    """A query ran out of time, or the back end could not decide it. It says nothing about the formula."""


class BackendError(Exception):
    """A back end is misspelt, is not installed, or cannot be set up."""


class TooMany(Unknown):
    """An enumeration has more answers than the caller allowed. No other back end would do better."""
