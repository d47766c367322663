"""The error for requests that this engine cannot serve."""


class Refused(ValueError):
    """The problem or the options do not suit the LTL engine. The message says why."""
