"""Running work in other processes, so that limits hold whatever a C library is doing and nothing is left behind."""
