"""The one lowering of a strategy to a program, from which every writer starts."""
