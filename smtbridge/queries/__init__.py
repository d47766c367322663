"""One procedure for each kind of query, built on nothing but a `Prover`'s satisfiability checks.

Each prefers a back end's native procedure where there is one, and checks what that returns. `Bridge` is their only
caller, and imports each when it is first asked: `enumeration.combinations`, `elimination.eliminate`,
`interpolation.interpolate`, `chc.solve` and `rank.rank`.
"""
