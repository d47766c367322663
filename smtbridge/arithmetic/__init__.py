"""Linear arithmetic that needs no solver.

`linear.Implicant` finds literals around a model that imply a formula, and `projection.project` removes variables from
them: both under-approximate. `rewriting.Rewriter` eliminates quantifiers by equivalences, as far as they go.
"""
