"""Reading a finite machine of either player from the Hanoi Omega-Automata format."""
