"""Takes a `Problem` and a degree, and gives the Tau-solution over any field (the paper's section 3).

In reading order:

    lattice    the step alpha, and the powers that the tail may have
    data       the polynomials that stand in for the kernel and the right side, equation (17)
    system     the perturbed problem (20) on plain lists
    functionals what must vanish for a residual: its coefficients in the basis, or its values
    dense      the Tau system where the lattice cannot carry the operator, and for collocation
    correction a tall system over balls, by corrections
    method     head and tail together, with the remaining conditions imposed
    canonical  the paper's own route, by FC-polynomials: Theorems 6 and 7
    lanczos    their ancestors Q_r, for a differential equation

For a system, `spaces` has the trial functions, `coupled` the exact Tau equations, and `coupled_canonical` the
FC-polynomials.
"""
