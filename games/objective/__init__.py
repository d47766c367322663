"""What a problem asks: its requirements, their LTL, and the monitors and automata that follow them."""
