"""Takes an equation that must be cut into pieces, and solves one problem from each breakpoint.

In reading order:
    breakpoints    where the equations break
    superposition  the method of steps in formulas, with a part from each breakpoint
    whole          the equations without derivatives
    local          the problem on one piece, with the earlier pieces as its data
    march          piece after piece, and the search for digits
    degree         the Tau-solution of a given degree on each piece
"""
