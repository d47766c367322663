"""Objectives as deterministic parity automata, built lazily from small automata for their Boolean components."""
