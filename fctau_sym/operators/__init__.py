"""Takes an equation, and gives a `Problem`: an operator on powers of t, with its solution's exact head.

In reading order:

    shapes       the factor that a homogeneous kernel gives
    actions      what one term does to a power
    kernels      the difference t - s, made visible in a kernel
    homogeneous  a kernel's terms with their shapes
    operator     the equation as L y = g, and the table of L
    principal    the part of L that dominates on high powers
    indicial     the main diagonal chi(p), and its zeros
    contour      the search for zeros that have no formula
    frobenius    the true solution's series
    problem      the head, the free constants and the initial conditions
    irrational   irrational orders, compared as symbols are
    samples      an equation at sample values of its symbols
    complaints   a refusal of the data, in the user's names and places

systems/ settles the left end of a system or of a nonlinear equation.
"""
