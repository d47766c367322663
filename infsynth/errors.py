"""The exceptions that infsynth raises, and the exit status that each means on the command line."""

# This module is loaded before the command line can take charge of Ctrl-C, so it imports only what is built in.
import errno
import sys


class Error(Exception):
    """The base of all of infsynth's exceptions."""

    exit_status = 1


class UsageError(Error):
    """An option, an argument or an output path cannot be used."""

    exit_status = 2


class SpecificationError(Error):
    """A specification cannot be read or has no meaning. Lines and columns count from 1, and are 0 if there is none."""

    exit_status = 2

    def __init__(self, message: str, file: str = "", line: int = 0, column: int = 0) -> None:
        super().__init__(message)
        self.file = file
        self.line = line
        self.column = column


class CheckError(Error):
    """A certificate is damaged, is for another problem, or does not prove that its strategy wins."""


class PlayError(Error):
    """The values played against a strategy are missing, of the wrong type, or against the rules of the arena."""

    exit_status = 2


class LimitError(Error):
    """Time or memory ran out, or a solver gave no answer, in a step that has no unknown verdict to return."""

    exit_status = 3


class InternalError(Error):
    """A fault in infsynth or in a library that it uses."""


class own_errors:
    """A context that turns the exceptions of the packages below into ours."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Exception) and not isinstance(error, Error):
            raise _translated(error) from error


# By name, so that reporting a syntax error does not import the checker.
_MEANINGS: dict[str, type[Error]] = {
    "cegar.engines.ltl:Refused": UsageError,
    "smtbridge:BackendError": UsageError,
    "smtbridge:Unknown": LimitError,
    "theories.registry:TheoryError": UsageError,
    "witness.playing.play:PlayError": PlayError,
    "witness.checker:Rejected": CheckError,
    "witness.certificate:CertificateError": CheckError,
}


def _translated(error: Exception) -> Error:
    from frontends import InputError

    if isinstance(error, InputError):
        return SpecificationError(str(error), error.file, error.line, error.column)
    if isinstance(error, MemoryError):
        return LimitError("the machine ran out of memory")
    if isinstance(error, RecursionError):
        return LimitError("something is nested too deeply for Python's stack")
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return UsageError(f"cannot write: {error.strerror}")
    for name, meaning in _MEANINGS.items():
        module, _, kind = name.partition(":")
        if isinstance(error, getattr(sys.modules.get(module), kind, ())):
            return meaning(str(error) or "an SMT query got no answer")
    import traceback

    fault = InternalError(f"internal fault: {type(error).__name__}: {error}")
    fault.add_note("".join(traceback.format_exception(error, limit=-30)).rstrip())
    return fault
