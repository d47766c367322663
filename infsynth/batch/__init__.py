"""Running tools on many files under limits, here or on a cluster, and comparing their verdicts with expected ones."""
