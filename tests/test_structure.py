"""The rules that keep the shell free of the kinds of exam."""

import ast
import graphlib
import os
import re
import shutil
import subprocess
import sys
import tomllib

import grimp
import pytest

from support import CHECKOUT

LAYERS = ("app", "widgets", "devices", "storage", "analysis", "resources")
LINTER = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"]
KINDS = sorted(path.parent.name for path in CHECKOUT.glob("app/exams/*/kind.py"))
# The contract, a module that breaks it, and what that imports.
BREACHES = [
    ("Shared code imports no kind of exam", "app.shell.one", "isofield.analysis.exams.meg"),
    ("Shared code imports no kind of exam", "storage.two", "isofield.analysis.exams.spine.edits"),
    ("No other kind imports cardiac", "app.exams.meg.three", "isofield.widgets.exams.cardiac"),
    ("No other kind imports meg", "analysis.exams.spine.four", "isofield.analysis.exams.meg"),
    (
        "No other kind imports spine",
        "devices.simulator.subjects.five",
        "isofield.analysis.exams.spine",
    ),
    ("The API and the kinds' analyses need no Qt", "app.api.six", "PySide6"),
]


@pytest.fixture(scope="module")
def graph():
    """It includes the imports inside functions, and those for type checking."""
    return grimp.build_graph(*LINTER["root_packages"], cache_dir=None)


def test_no_modules_import_each_other_in_a_circle(graph):
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 100


def test_the_model_knows_neither_widgets_nor_the_shell(graph):
    assert not graph.chain_exists("isofield.app.model", "isofield.app.shell", as_packages=True)
    files = list(CHECKOUT.glob("app/model/*.py"))
    imports = [
        f"{path.name}: {ast.unparse(node)}"
        for path in files
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    assert files and [line for line in imports if "QtWidgets" in line] == []


def test_at_most_five_shared_files_name_the_spine():
    naming = [
        path.relative_to(CHECKOUT).as_posix()
        for layer in LAYERS
        for path in (CHECKOUT / layer).rglob("*.py")
        if re.search("spine|spinal", path.read_text("utf-8"), re.IGNORECASE)
    ]
    shared = [name for name in naming if not re.search("(exams|subjects)/spine", name)]
    assert 0 < len(shared) <= 5, shared


def test_every_kind_has_its_contract():
    names = {contract["name"] for contract in LINTER["contracts"]}
    assert KINDS and {f"No other kind imports {kind}" for kind in KINDS} <= names


def test_the_contracts_catch_each_forbidden_import_and_nothing_else(tmp_path):
    copy = tmp_path / "isofield"
    for layer in LAYERS:
        shutil.copytree(CHECKOUT / layer, copy / layer, ignore=shutil.ignore_patterns("*.pyc"))
    shutil.copy(CHECKOUT / "pyproject.toml", copy)
    for _, module, imported in BREACHES:
        (copy / f"{module.replace('.', '/')}.py").write_text(f"import {imported}\n")
    code = "from importlinter.cli import lint_imports_command as run; run(['--no-cache'])"
    done = subprocess.run(
        [sys.executable, "-P", "-c", code],
        cwd=copy,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "COLUMNS": "300", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    broken = set(re.findall(r"^(.*) BROKEN", done.stdout, re.MULTILINE))
    assert (done.returncode, broken) == (1, {contract for contract, _, _ in BREACHES}), done
    found = set(re.findall(r"isofield\.(\S+) -> (\S+)", done.stdout))
    assert found == {(module, imported) for _, module, imported in BREACHES}
