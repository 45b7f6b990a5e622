"""Takes an equation and a request; gives a solver, which approximates the solution to any number of digits.

In reading order:
    request        a degree or digits, the lattice and the expansion
    approximation  the unknowns in pieces, with a bound; and weighted sums of such
    exact_forms    the same with exact coefficients
    solver         the protocol of all solvers, and the one loop that refines
    recurrence     the engine for one linear equation on one piece
    roots          the engine for the rest: Newton's method
    layered        that engine for a linear system with logarithms or irrational powers
    marching       Newton's method on piece after piece
    terminating    whether the series of a solution ends
    finite         a solution that is a finite sum
    formula        a solution that has a closed form
    steps          a sum of solutions, one from each breakpoint
    responses      what each φ of a Fredholm kernel adds
    border         the constants that conditions and Fredholm terms fix
    methods        the table that chooses among all these
    comparison     the error of a Tau-solution of a given degree
"""
