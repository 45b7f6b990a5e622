"""Takes a known function (a coefficient, kernel or right side), and gives its series, bounds and moments.

In reading order:

    special       the functions that sympy lacks
    catalogue     the functions that data may be built from
    analytic      expression trees that are analytic at the origin, and their Taylor series
    removable     quotients such as sin(x)/x, spelled without their division by zero
    splitting     a known function as a sum of data terms
    enclosures    proved bounds on an analytic function
    facts         that a function is real, analytic or positive, as shown on a region
    approximants  polynomials that stand in for one, with a proved error
    jacobi        the orthogonal bases, and projections onto them
    gauss         their zeros, and Gauss's rules
    moments       the integrals that a projection needs
    abel          the derivative that undoes Abel's integral
    quadrature    a rule for integrands with singular ends

powers/ has the functions that the solvers give: sums of t**p log(t)**k.
"""
