"""Ways to learn predicates, ranks and lemmas when neither player wins the abstract game."""
