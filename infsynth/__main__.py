"""The command `infsynth`, and `python -m infsynth`.

Importing this module makes Ctrl-C end the process at once, so that none prints a traceback from amid the imports.
"""

import _signal  # type: ignore[import-not-found]  # Unlike `signal`, it is loaded already.

if _signal.getsignal(_signal.SIGINT) is _signal.default_int_handler:
    _signal.signal(_signal.SIGINT, _signal.SIG_DFL)

import gc

# Imports make many objects and no garbage.
gc.set_threshold(200_000, 20, 100)

from infsynth.cli import main  # noqa: E402

__all__ = ["main"]

if __name__ == "__main__":
    main()
