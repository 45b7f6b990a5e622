"""Takes an equation and a request; gives a solver, which approximates the solution to any number of digits.

The pipeline:
    request        a degree or digits, the lattice and the expansion
    approximation  the unknowns in pieces, with a bound; and weighted sums of such
    exact_forms    the same with exact coefficients
    solver         the protocol of all solvers, and the one loop that refines
    task           what a method is asked to do
    methods        the table; its rows are in linear_methods, system_methods and piecewise_methods
    comparison     the error of a Tau-solution of a given degree

The solvers:
    recurrence     the engine for one linear equation on one piece; accuracy/ has its search
    roots          the engine for the rest, Newton's method; newton/ has its search
    layered        that engine for a linear system with logarithms or irrational powers
    finite         a solution that is a finite sum, which `terminating` recognises
    rising         digits in any basis, and the limit at an irregular singular point
    formula        a solution that has a closed form

The reductions:
    marching       Newton's method on piece after piece, with pieces/
    steps          a sum of solutions, one from each breakpoint
    border         the constants that conditions and Fredholm terms fix
    responses      what each φ of a Fredholm kernel adds to a border, with fredholm/

verdicts/ says whether a Volterra problem has exactly one solution.
"""
