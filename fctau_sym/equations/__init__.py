"""Takes sympy expressions, and gives an equation or a system with its conditions and interval.

In reading order:
    numbers    a user's numbers as exact values, within the limits
    graph      the nodes that equations are made of
    terms      one linear equation, as a view of its graph
    change     a change of variable
    model      the equation as a value
    structure  what kind of problem it poses
    piecewise  a function in pieces, as formulas
    linear     the linear structure of a sympy equation
    nonlinear  any other equation as a graph
    distances  the variable in which integrals run forward, with Abel's kernel
    rewriting  a linear equation in that variable
    switches   where a function changes its sign
    steps      piecewise data, written with steps alone
    history    an unknown's formula before the left end
    delays     steps and constant delays in the graph
    chains     derivatives that are taken one after the other
    sizes      how large a formula can be at the left end
    heads      the first terms of a solution, from conditions on such derivatives
    integrated Riemann-Liouville and repeated derivatives, as integral equations
    impulses   Dirac's impulses, as steps and jumps
    posing     a problem of any class, as it was typed
    open_end   a symbol as the right end
    open_start  a symbol as the left end
    building   from relations to the value

witness/ checks an answer against the problem as it was typed, and uses none of these.
"""
