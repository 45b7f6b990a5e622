"""The examples in the README, the docs, the docstrings and the notebooks run, and say what is so."""

import ast
import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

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


def test_the_algebra_imports_only_from_the_layers_below():
    layers = ["errors", "limits", "symbols", "fields", "functions", "equations", "operators", "tau"]
    for rank, layer in enumerate(layers):
        for path in (ROOT / "fctau_sym" / layer).glob("*.py"):
            imports = (
                x for x in ast.parse(path.read_text(encoding="utf-8")).body if isinstance(x, ast.ImportFrom)
            )
            assert {x.module.split(".")[1] for x in imports if x.module.startswith("fctau_sym.")} <= set(
                layers[: rank + 1]
            )


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_committed_with_outputs_and_runs(path, tmp_path):
    def outputs():
        return [output for cell in notebook.cells for output in cell.get("outputs", [])]

    notebook = nbformat.read(path, 4)
    committed = len(outputs())
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert committed > 5
    assert len(outputs()) >= committed - 1
    assert not any(output.output_type == "error" for output in outputs())
