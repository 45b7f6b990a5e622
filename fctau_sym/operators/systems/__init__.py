"""Takes a system or a nonlinear equation, and gives what is exact about it: its start, its series and its form.

In reading order:

    branch         one solution, as far as the left end settles it
    data           known functions and kernels as the linear solver's summands
    initial        the initial values that the conditions give
    explicit       the common start, which takes no algebra
    truncated      arithmetic on series that are cut
    substitution   series put into the equations
    linearisation  the leading matrix χ
    zeros          the zeros of its determinant
    roots          the algebraic equations for the leading values
    balance        leading powers, by Newton's polygon
    candidates     the ways in which a solution can start
    cuts           the refusal of a start on a branch cut
    completion     whether too few conditions leave many solutions
    start          which of them the conditions leave: the branches, or a verdict
    marching       the series, level by level
    samples        symbols in orders and exponents
    series         the first terms, with free constants
    branching      whether other solutions may leave an exact one
    finite         a series that ends
    form           the integral form on a lattice
    head           the exact first terms of a linear system
    layers         the rest, with logarithms and irrational powers, as forms
    polynomials    a form on finite sums
"""
