"""Takes records (equations, results, diagnoses, series); gives text, LaTeX, documents and saved files.

studies/ makes the derivations and convergence studies, lesson/ the web page, and exports/ code and tables.
"""
