"""The checker's one way of saying no."""


class Rejected(Exception):
    """The certificate does not show that its strategy wins. The message says where the argument breaks."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)
