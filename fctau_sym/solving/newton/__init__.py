"""Takes a branch of a system or of a nonlinear equation, and gives its Tau-solutions over balls.

Doubles only steer here; `proof` bounds every error. In reading order:
    quadrature    integrals and delays as matrices in doubles
    spaces        trial functions and test functionals as matrices
    jacobian      the Tau system in doubles, and its linearisation
    places        where a piece lies on the whole interval
    continuation  following the branch over ever longer intervals
    comparison    establishing a blow-up
    reach         whether the branch reaches the right end
    modellers     the approximants of the data
    correction    one Tau system, to any precision
    degree        the Tau-solution of a given degree
    modes         the frozen linearisation, for estimates
    response      the growth that a low degree hides, for estimates
    cuts          that no argument meets a branch cut, for estimates
    refinement    the search for digits
    work          the cost model
    threads       numpy on one thread
"""
