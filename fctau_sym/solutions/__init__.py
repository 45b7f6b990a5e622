"""Takes an equation and a request; gives a result, its values and measured error, a closed form or a series.

In order: `request`, `choice` among the kinds in `answers`, `result`, then `values`, `floats` and `measured`.
"""
