"""Text, LaTeX and files as sympy equations. Nothing here evaluates text as code."""
