"""What is built from solutions: derivations, convergence studies, and the paper's tables."""
