"""Takes an equation with Fredholm terms, and reduces it to a few Volterra equations and a small dense system.

With the kernel Σ φ_i(t) ψ_i(s), the solution is y_0 + Σ c_i y_i, where L y_0 = g, L y_i = φ_i and c_i = ∫ψ_i y.
In reading order:
    parts      separable kernels, and the Volterra equation for each right side
    ranks      any analytic kernel as such a sum, with a proved error
    refusals   what a failure of the Volterra part means for the whole
    integrals  the integrals of ψ against known functions, where they converge
    exact      the dense system in the exact field
"""
