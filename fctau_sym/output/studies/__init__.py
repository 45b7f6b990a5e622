"""Takes equations and results; gives derivations, FC-polynomials, convergence studies and comparisons.

Each is a plain record, with a function that makes its document. `paper` holds the published examples.
"""
