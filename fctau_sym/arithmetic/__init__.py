"""Takes sympy numbers, and gives the numbers that every algorithm computes with: exact, or as balls.

In reading order:

    balls        intervals that are sure to contain a number, and the working precision
    digits       the decimal digits of a ball that are right
    exponents    the one type of every exponent
    field        what an algorithm may ask of a field
    ball_field   the field that gives numbers
    exact        the field that gives formulas
    gamma        Gamma at rational points, through few constants
    flint_field  the exact field's tuned back end
    sympy_field  its reference back end
    elimination  linear systems over the exact field that may be singular
    polynomials  polynomials over the exact field
"""
