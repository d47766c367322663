"""Playing a strategy against its arena, with exact numbers: by program, at a prompt, from a script or at random."""
