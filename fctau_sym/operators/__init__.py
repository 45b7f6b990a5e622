"""Layer 4: the equation as an operator that maps a power of t to a few powers of t."""
