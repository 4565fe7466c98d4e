"""Experiments in variational image restoration."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from varexp.api import restore
    from varexp.errors import InputError
    from varexp.imaging.estimation.level import estimate_noise
    from varexp.imaging.files import read_array, read_image, read_volume
    from varexp.kernels.threads import set_threads
    from varexp.models.direct.denoiser import Denoiser
    from varexp.models.direct.reconstructor import Reconstructor
    from varexp.models.model import Case
    from varexp.operators.measurements.k_space import estimate_sensitivities
    from varexp.problems.problem import Problem
    from varexp.registry import build, register
    from varexp.restoring.observation import plain_reconstruction, simulate
    from varexp.result import Result, State
    from varexp.runs.store.frame import load_record, load_runs
    from varexp.solvers.driver.stepper import Solver
    from varexp.sweeps.functions import CONFIG_DIR, reproduce, run, tune

__version__ = "0.2.0"
__all__ = [
    "CONFIG_DIR",
    "Case",
    "Denoiser",
    "InputError",
    "Problem",
    "Reconstructor",
    "Result",
    "Solver",
    "State",
    "build",
    "estimate_noise",
    "estimate_sensitivities",
    "load_record",
    "load_runs",
    "plain_reconstruction",
    "read_array",
    "read_image",
    "read_volume",
    "register",
    "reproduce",
    "restore",
    "run",
    "set_threads",
    "simulate",
    "tune",
]

# Imported on first use, so that `varexp --help` waits for neither numba nor pandas.
_HOMES = {
    "CONFIG_DIR": "sweeps.functions",
    "read_array": "imaging.files",
    "Case": "models.model",
    "Solver": "solvers.driver.stepper",
    "Reconstructor": "models.direct.reconstructor",
    "Denoiser": "models.direct.denoiser",
    "InputError": "errors",
    "Problem": "problems.problem",
    "Result": "result",
    "State": "result",
    "build": "registry",
    "estimate_noise": "imaging.estimation.level",
    "estimate_sensitivities": "operators.measurements.k_space",
    "load_record": "runs.store.frame",
    "load_runs": "runs.store.frame",
    "plain_reconstruction": "restoring.observation",
    "read_image": "imaging.files",
    "read_volume": "imaging.files",
    "register": "registry",
    "reproduce": "sweeps.functions",
    "restore": "api",
    "run": "sweeps.functions",
    "set_threads": "kernels.threads",
    "simulate": "restoring.observation",
    "tune": "sweeps.functions",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'varexp' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"varexp.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
