"""The interval predicate abstraction of an arena and its objective, on BDDs."""
