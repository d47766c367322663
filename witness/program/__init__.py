"""The one lowering: from a checked strategy to a small program, which is proved to play like it.

`lowering.lower` gives the `model.Program` from which every format is written. Nothing here knows a format. The same
problem and strategy always give the same program: effort is bounded by sizes, never by time.
"""
