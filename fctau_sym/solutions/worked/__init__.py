"""Worked solutions: each method takes a textbook's way through an equation, and records its steps in a `Working`.

In reading order:
    methods     the table of methods, and the choice among them
    exercise    what all methods know of the problem
    opening     what is done to the problem before any method
    laplace, ode, resolvent, separable, abel, series, steps, iteration
    check       the last step: the result is put into the equation as it was typed
"""
