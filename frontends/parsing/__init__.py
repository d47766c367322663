"""What the infix formats share: `scanner` reads tokens, `precedence` makes trees, and `meaning` evaluates them.

Nothing here recurses, so nesting is bounded by the stated limit alone, and every error has its position.
"""
