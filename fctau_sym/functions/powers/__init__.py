"""Takes coefficients of t**p log(t)**k, and gives their sum as a formula or as values.

In reading order:

    sums           the sums and their arithmetic, over any field
    curve          a sum with ball coefficients as a function on the interval
    segments       functions that are made of several such sums, each from its own start
    enclosure      such a function, known to within a radius
    chebyshev      Chebyshev series with a proved error
    interpolation  such series from a function's values
"""
