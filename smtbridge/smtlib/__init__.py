"""SMT-LIB 2 as text, with no solver involved.

`writing.Text` writes formulas, `log.Log` whole queries, and `evidence` their answers. `reading.read` takes a script
back to a query, and refuses what it cannot express exactly with a `sexpr.ScriptError` that has the place.
"""
