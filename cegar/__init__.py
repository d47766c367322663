"""From a problem to a strategy for its winner, or to a reason why none was found.

Nothing here is trusted: a strategy counts only once `witness.checker` has accepted it. Every search ends at the
deadline of its bridge. Importing this package loads no engine, so each way in is a module of its own:

- `solve.solve` takes a problem and `Options`, and gives an `Outcome`.
- `verify.verify` model-checks a given machine, or the arena alone.
- `diagnosis` says which requirements conflict, and whether a controller is honest.
"""

from cegar.options import Options, Outcome, Progress

__all__ = ["Options", "Outcome", "Progress"]
