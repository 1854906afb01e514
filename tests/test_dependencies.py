import ast
import re
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def distribution(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def imported_modules(source):
    """By a statement, or by `import_module` with a name that is written out."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names=names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module=module, level=0):
                yield module
            case ast.Call(func=function, args=[ast.Constant(value=str(module))]):
                if ast.unparse(function).endswith("import_module"):
                    yield module


def test_the_source_imports_every_declared_dependency():
    providers = packages_distributions()
    imported = {
        distribution(provider)
        for folder in PROJECT["tool"]["setuptools"]["package-dir"].values()
        for path in (ROOT / folder).rglob("*.py")
        for module in imported_modules(path.read_text(encoding="utf-8"))
        for provider in providers.get(module.partition(".")[0], ())
    }
    declared = set(map(distribution, PROJECT["project"]["dependencies"]))
    assert declared - imported == set()
