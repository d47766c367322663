"""What a verdict alone does not say: which guarantees conflict, and whether a controller wins honestly.

It stands above the loop. It calls the solver and the checker on derived problems, and rests no claim on a strategy that
was not checked. It says less when time runs out. `inquiry.Inquiry` is the way in, and `wording` puts what that finds
into lines and into JSON.
"""
