"""Reactive synthesis over infinite state, with checked verdicts."""

__version__ = "0.1.0"
