"""Takes equations and results; gives derivations, FC-polynomials, convergence studies and comparisons.

Each is a plain record, with a function that makes its document. `paper` holds the published examples.

A derivation, in reading order:
    steps       the exact objects
    notation    its letters, kept apart from the user's
    elision     what is rounded or cut
    narration   what its steps share
    posing, solving, dense, coupled, fredholm    the steps
    derivation  their order, and the closed form
"""
