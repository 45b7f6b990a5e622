"""Takes an equation and a request; gives what users ask for: values, a closed form, a series or a verdict.

In reading order:
    answer             a solver's answer, with its error
    veto               the witness's check of it
    result             the record that is printed, saved and pickled
    values, floats     its values, with right digits only
    rounded, economy   its formula with decimal coefficients
    measured           its error, by sampling
    conditioning       the size and the condition number of its Tau system
    closed_form        the formula that meets the conditions; with general_data, convolved, piecewise_formula
    bordered_formula   that formula where a border fixes constants
    series             the first terms at the left end
    diagnosis          the verdict on any equation
    verification       whether a user's formula solves a problem; with samples
    manufacture        the problem that a formula solves

worked/ has a textbook's ways to the solution, step by step.
"""
