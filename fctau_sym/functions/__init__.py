"""Layer 2: known functions (coefficients, kernels, right sides), their series and approximations."""
