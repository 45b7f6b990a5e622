"""Runs pdflatex, where there is one."""

import shutil
import subprocess

import pytest

needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def compiled(latex, folder):
    """The log; an error in the document raises."""
    (folder / "d.tex").write_text(latex, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "d.tex"]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
