"""The data that the other packages share: problems, LTL and its automata, strategies, reductions."""
