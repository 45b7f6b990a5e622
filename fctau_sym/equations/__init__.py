"""Layer 3: a linear equation with its conditions and interval, made from sympy expressions."""
