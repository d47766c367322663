"""Reading the user's files, and writing files whole or not at all."""

from __future__ import annotations

import os
import select
import stat
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress

from infsynth.errors import LimitError, UsageError
from infsynth.workers.lifeline import removed_if_we_die


def read_bytes(path: str, most: int, seconds: float | None = None) -> bytes:
    """Up to `most` bytes of a file, or of standard input for `-`. A pipe that stalls is given up after `seconds`."""
    started = time.monotonic()
    data = bytearray()
    try:
        descriptor = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        try:
            regular = stat.S_ISREG(os.fstat(descriptor).st_mode)
            while len(data) < most:
                left = None if seconds is None else min(max(started + seconds - time.monotonic(), 0), 1e6)
                if not regular and not select.select([descriptor], [], [], left)[0]:
                    raise LimitError(f"the time limit of {seconds:g} s was reached while waiting for the input")
                if not (chunk := os.read(descriptor, min(most - len(data), 2**20))):
                    break
                data += chunk
        finally:
            os.close(descriptor)
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None
    return bytes(data)


def extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def check_output(path: str, inputs: Iterable[str], extensions: Collection[str] | None = None) -> None:
    """Raise `UsageError` now if `write_whole` would fail later, or would replace one of the inputs."""
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    exists = os.path.exists(path)
    if os.path.isdir(target):
        reason = "it is a folder"
    elif exists and any(_is_input(path, source) for source in inputs):
        reason = "it is an input"
    elif extensions is not None and extension(path) not in extensions:
        reason = f"the extension gives the format, and must be one of {', '.join(extensions)}"
    elif exists and not os.access(path, os.W_OK):
        reason = "it is read-only"
    elif _is_special(path):
        return
    elif not os.path.isdir(folder):
        reason = f"there is no folder {os.path.dirname(path) or folder}"
    else:
        try:
            if not exists:
                with suppress(FileNotFoundError):
                    os.stat(target)
            if (nameless := _nameless(folder)) is not None:
                os.close(nameless)
            else:
                with _beside(target) as probe:
                    os.close(_create(probe))
            return
        except OSError as error:
            reason = error.strerror or str(error)
    raise UsageError(f"cannot write {path}: {reason}")


def _is_input(path: str, source: str) -> bool:
    try:
        return os.path.isfile(path) and os.path.samestat(os.stat(path), os.stat(0 if source == "-" else source))
    except OSError:
        return False


def _is_special(path: str) -> bool:
    """A device or a pipe, which must be written in place."""
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def _beside(target: str) -> Iterator[str]:
    """A fresh name in the target's folder. Whatever has it at the end is removed, even if we are killed."""
    name = os.path.join(os.path.dirname(target), f".infsynth-{os.urandom(6).hex()}.tmp")
    with removed_if_we_die(name):
        try:
            yield name
        finally:
            with suppress(OSError):
                os.unlink(name)


def _create(path: str) -> int:
    return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)


def _nameless(folder: str) -> int | None:
    """A new file that has no name yet, where the system can make one."""
    with suppress(AttributeError, OSError):
        return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


def _named(descriptor: int, path: str) -> bool:
    """Try to give a nameless file a name that nothing has."""
    with suppress(OSError):
        # Only with a descriptor for the folder, which an absolute path then overrides, does Python follow the link.
        os.link(f"/dev/fd/{descriptor}", path, src_dir_fd=descriptor, follow_symlinks=True)
        return True
    return False


@contextmanager
def _filled(descriptor: int, data: bytes, target: str) -> Iterator[None]:
    """Put the data on the disk, with the permissions of the target if there is one, and close the file at the end."""
    with open(descriptor, "wb") as stream:
        with suppress(FileNotFoundError):
            os.fchmod(descriptor, stat.S_IMODE(os.stat(target).st_mode))
        stream.write(data)
        stream.flush()
        os.fsync(descriptor)
        yield


def _replace(target: str, data: bytes) -> None:
    if (nameless := _nameless(os.path.dirname(target))) is not None:
        with _filled(nameless, data, target):
            if _named(nameless, target):
                return
            with _beside(target) as temporary:
                if _named(nameless, temporary):
                    os.replace(temporary, target)
                    return
    with _beside(target) as temporary, _filled(_create(temporary), data, target):
        os.replace(temporary, target)


def write_whole(path: str, text: str) -> None:
    """Replace the file in one step. Symbolic links are followed, and an old file's permissions are kept."""
    data = text.encode(errors="backslashreplace")
    try:
        if _is_special(path):
            with open(path, "wb") as stream:
                stream.write(data)
        else:
            _replace(os.path.realpath(path), data)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None
