"""What the writers of problems and the writers of strategies share: identifiers, and the syntax of two formats."""
