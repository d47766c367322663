"""Binary decision diagrams. Only this package imports a BDD library: CUDD where it is installed, and else OxiDD.

Equal functions of one `Manager` are equal objects, and the order of its variables is the caller's.
"""

from games.bdd.library import Bdd, TooLarge
from games.bdd.manager import SMALL, Manager, load

__all__ = ["SMALL", "Bdd", "Manager", "TooLarge", "load"]
