"""Z3, through its C library: the API, the incremental solver, and its own elimination and Horn solver."""
