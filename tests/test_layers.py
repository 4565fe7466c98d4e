"""Imports point down the layers, and importing varexp stays light."""

import ast
import subprocess
import sys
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


def test_a_solve_loads_none_of_the_heavy_libraries():
    program = "import sys, varexp; varexp.restore([[0.0, 1.0]], alpha=0.1); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert not {"mlflow", "hydra", "matplotlib", "pandas", "skimage"} & set(loaded)


def test_the_public_names_exist():
    assert all(callable(getattr(varexp, name)) for name in varexp.__all__)
