"""Takes equations and results; gives derivations, FC-polynomials and convergence studies.

Each is a plain record, with a function that makes its document. `paper` holds the published examples.
"""
