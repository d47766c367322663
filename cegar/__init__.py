"""From a problem to a verdict and a strategy: abstraction, engines, refinement, and the loop around them."""
