"""From one side's abstraction to a finite specification, and from a strategy for that back to the problem's variables.

The specification errs against the protagonist, so a strategy that meets it really wins. `encoding.Encoding` is the way
there, and `decoding.Decoder` the way back.
"""
