"""Terms, formulas, the `Theory` protocol and its plug-ins. Pure Python: no solver is called here."""
