"""Takes a known function (a coefficient, kernel or right side), and gives its series, bounds and moments.

In reading order:

    enclosed      sympy functions whose digits come from a ball
    summation     the series of Mittag-Leffler's function and its kin, over balls
    reductions    special functions through simpler ones
    mittag_leffler  that function and its kin in sympy
    power_rules   their integrals and Caputo derivatives, and those of powers
    caputo        that derivative in sympy
    special       all the functions that sympy lacks
    fractional    the Riemann-Liouville derivative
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
