"""Playing a strategy with exact numbers, and showing the play. A move that is refused changes nothing.

- `play.Simulator` plays the strategy as it stands. `monitored.Monitored` also watches the safety requirements, and goes
  on as the generated code does once an assumption has failed.
- `simulate.simulate` takes the opponent's moves from a prompt, a script or `opponent.RandomOpponent`.
- `trace.Trace` shows recorded steps as a table, a timing diagram or a value change dump.
"""
