"""The examples in the README, the docs, the docstrings and the notebooks run, and say what is so."""

import ast
import doctest
import importlib
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from sympy.printing.latex import LatexPrinter

import fctau_sym

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_and_links(page, fctau, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for text in blocks(page, "toml"):
        Path("problem.toml").write_text(text, encoding="utf-8")
    example = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(example).failed == 0
    for run in re.split(r"^\$ fctau ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, _, expected = run.partition("\n")
        output = fctau(*shlex.split(command))[1]
        assert doctest.OutputChecker().check_output(expected, output, FLAGS), output
    for link in re.findall(r"\]\(([\w./-]+)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists()


def test_the_readmes_first_command_solves_its_equation(fctau):
    command = blocks(ROOT / "README.md", "sh")[0].split(".venv/bin/fctau ")[1]
    assert "y(t) = t**(5/2)" in fctau(*shlex.split(command))[1]


def test_docstring_examples():
    modules = (
        importlib.import_module(x.name) for x in pkgutil.walk_packages(fctau_sym.__path__, "fctau_sym.")
    )
    results = [doctest.testmod(module, optionflags=FLAGS) for module in modules]
    assert sum(result.attempted for result in results) > 5
    assert sum(result.failed for result in results) == 0


def test_the_reference_names_every_public_call():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    names = [*fctau_sym.__all__, *fctau_sym.plots.__all__, *fctau_sym.approximation.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", reference)] == []


def test_the_import_contracts_hold():
    pytest.importorskip("importlinter")
    script = "from importlinter.cli import lint_imports; raise SystemExit(lint_imports(no_cache=True))"
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stdout + run.stderr


def is_set_on_self(node):
    is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    return is_set and ast.unparse(node.value) == "self"


def defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, (ast.FunctionDef, ast.ClassDef)):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif is_set_on_self(node):
            yield node.attr


def used_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names)


def test_no_module_touches_anothers_private_names():
    trees = {path: ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.glob("fctau_sym/**/*.py")}
    defined = {path: set(defined_names(tree)) for path, tree in trees.items()}
    private = {name for name in set().union(*defined.values()) if re.fullmatch(r"_\w*[^_]", name)}
    # sympy's printers are extended through methods with such names.
    private -= set(dir(LatexPrinter))
    assert len(private) > 100
    for path, tree in trees.items():
        assert (set(used_names(tree)) & private) - defined[path] == set(), path


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_notebook_is_committed_with_outputs_and_runs(path, tmp_path):
    def outputs():
        return [output for cell in notebook.cells for output in cell.get("outputs", [])]

    notebook = nbformat.read(path, 4)
    committed = len(outputs())
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert committed > 5
    assert len(outputs()) >= committed - 1
    assert not any(output.output_type == "error" for output in outputs())
