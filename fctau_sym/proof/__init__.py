"""Takes Tau-solutions over balls, and gives proved bounds on their error. Nothing here guesses.

The files follow docs/error-bounds.md: `bound` (what "proved" means), `sizes` (the maximum of a sum of
powers), `data` (the error of an approximant), `residual`, `majorant` (from residual to error),
`border` (constants), `first_kind` and `distance` (the error at a given degree). What to try is chosen in `solving`.
"""
