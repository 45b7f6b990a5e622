"""Puts an answer into the problem as it was typed, by plain quadrature and differences.

A proof is about the equation that reaches it, after steps are resolved, kernels split and variables changed. The
witness lies below all that rewriting and can use none of it. It proves nothing; it can only object.

`fractional` and `impulses` are its own reading of Riemann-Liouville and repeated derivatives, and of impulses.
"""
