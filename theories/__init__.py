"""Terms, formulas, the `Theory` protocol and its plug-ins. Pure Python: no solver is called here.

Nodes (`syntax`) are immutable and interned, and all arithmetic on them is exact. Make them with `build`, take them
apart with `walk`, and print them with `printing`. `protocol.Theory` is what a plug-in provides, `registry` finds one,
and `conformance.check_theory` tests one.
"""

from theories.protocol import Theory
from theories.syntax import Formula, Sort, Term, Var

__all__ = ["Formula", "Sort", "Term", "Theory", "Var"]
