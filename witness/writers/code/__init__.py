"""Strategies as source code that needs nothing of infsynth: `c.write` and `python.write`, and the `limits` of each."""
