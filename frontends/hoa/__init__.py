"""Reading a finite machine of either player from the Hanoi Omega-Automata format.

`read_machine` gives what a file means for a problem, and `parse` its syntax alone. Both point at the line and column of
any fault in the text.
"""

from frontends.hoa.reading import read_machine
from frontends.hoa.syntax import Hoa, HoaError, parse

__all__ = ["Hoa", "HoaError", "parse", "read_machine"]
