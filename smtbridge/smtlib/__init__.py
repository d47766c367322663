"""SMT-LIB 2 as text, with no solver involved: `writing.Text` for formulas, and `log.Log` for whole queries."""
