"""Strategies as artefacts. Nothing here searches for one.

- `certificate` stores a strategy (`dumps`, `loads`), and `checker.check` proves that it wins.
- `playing` plays it against a person, a script or chance, and shows the play.
- `program` lowers it to a small program that is proved to play alike, and `writers.write_all` writes that out.
"""
