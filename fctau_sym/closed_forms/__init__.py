"""Takes an equation, and gives its true solution in closed form where its structure or its series shows one.

Derived from the structure of one linear equation, in reading order:

    routes           the order in which the routes are tried
    diagonals        operators with one or two diagonals
    transforms       Laplace transforms
    laplace          their inversion, for convolution equations
    resolvents       the kernel of the formula for any right side
    inversions       that formula, also for the first kind
    integration      the integrals that are quick
    guard            the last check: the form is put into the equation

For a system or a nonlinear equation:

    nonlinear        the order in which its routes are tried
    systems          linear systems of convolution type

For any equation, from the first terms of its series:

    guessing         the order in which guesses are tried
    recognition      rational functions and their kin
    dictionary       short sums of the data's parts and of standard functions
    odes             the route through an ODE; with to_ode, linear_odes and first_order
    antiderivatives  the integrals of a first course
    verification     a guess is put into the equations; with identities and expansion

Shared:

    shortening       a formula as a person would write it
    working          the record of a route's steps
    calculus         a user's formulas, put into the problem as it was typed
"""
