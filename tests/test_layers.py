"""Imports point down the layers, and importing varexp stays light."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

import pytest

import varexp

PACKAGE = Path(varexp.__file__).parent
LAYERS = [
    *("__main__", "cli", "sweeps", "reports", "runs", "batch", "checks", "terms", "api", "method", "restoring"),
    *("parameters", "solvers", "models", "problems", "functionals"),
    *("operators", "imaging", "kernels", "compat", "registry", "result", "errors", "messages"),
]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path.name} has a relative import"
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            parts = ((prefix + alias.name).split(".") for alias in node.names)
            yield from (part[1] for part in parts if part[0] == "varexp" and part[1:] and part[1] in LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    allowed = set(LAYERS[LAYERS.index(layer) :]) - ({"solvers"} if layer == "parameters" else set())
    for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]:
        assert set(imported_layers(path)) <= allowed, path.relative_to(PACKAGE)


def test_every_module_is_in_a_layer():
    assert {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")} == {
        *LAYERS,
        "__init__",
    }


MODULES = {
    path.relative_to(PACKAGE.parent).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def run_time_imports(node):
    """The modules that are imported anywhere, also inside functions, but for those under `if TYPE_CHECKING`."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        for parts in (tuple((prefix + alias.name).split(".")) for alias in node.names):
            candidates = (parts, (*parts, "__init__"), parts[:-1], (*parts[:-1], "__init__"))
            yield from [each for each in candidates if each in MODULES][:1]
    elif not (isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test)):
        for child in ast.iter_child_nodes(node):
            yield from run_time_imports(child)


def test_no_import_cycle_at_any_level():
    """An import counts between the two siblings, files or folders, at which the paths of its ends part."""
    imports = defaultdict(set)
    for importer, tree in MODULES.items():
        for imported in set(run_time_imports(tree)) - {importer}:
            depth = next(at for at, (one, other) in enumerate(zip(importer, imported, strict=False), 1) if one != other)
            imports[".".join(importer[:depth])].add(".".join(imported[:depth]))
    assert "varexp.restoring" in imports["varexp.api"]
    graphlib.TopologicalSorter(imports).prepare()


def test_no_class_name_is_defined_twice():
    names = Counter(node.name for tree in MODULES.values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_a_solve_loads_none_of_the_heavy_libraries():
    program = "import sys, varexp; varexp.restore([[0.0, 1.0]], alpha=0.1); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert not {"mlflow", "hydra", "matplotlib", "pandas", "skimage"} & set(loaded)


def test_the_public_names_exist():
    assert all(getattr(varexp, name) for name in varexp.__all__)
