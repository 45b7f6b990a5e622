"""Results as text, LaTeX, code, files and pictures."""
