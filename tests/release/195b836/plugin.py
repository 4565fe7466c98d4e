"""Plug-ins written from the manual of 195b836. Run as a script, it tries them. Don't adapt it to changes.

Their names were free in that release, and some have since been given to built-in components.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

import varexp
from varexp.checks import check_functional, check_gap, check_minimum, check_operator, sample_image
from varexp.parameters.rule import Rule
from varexp.solvers.preconditioners.base import Preconditioner
from varexp.terms import Absolute, Functional, Grid, Operator, Penalised, Weight, gradient

USED = set()


def refused(reason, **arguments):
    try:
        varexp.restore(sample_image(), **arguments)
    except varexp.InputError as error:
        assert reason in str(error), error
    else:
        raise AssertionError(f"{arguments} was not refused.")


@dataclass(frozen=True)
class PrimalDual:
    step: float = 1.0

    def iterate(self, problem, start):
        USED.add(type(self).__name__)
        tau = self.step * problem.balanced_tau()
        sigma = 1 / (tau * problem.norm_squared)
        x, y = start.x, start.y
        while True:
            new = problem.prox_f(x - tau * problem.adjoint(y), tau)
            x, y = new, problem.prox_g_star(y + sigma * problem.forward(2 * new - x), sigma)
            yield varexp.State(x, y)


@varexp.register("solver", "fista")
@dataclass(frozen=True)
class Refusing(PrimalDual):
    """Declines by `refusal(problem)`."""

    def refusal(self, problem):
        return "it has one variable only" if len(problem.start().x) > 1 else None


@varexp.register("solver", "condat_vu")
@dataclass(frozen=True)
class Informed(PrimalDual):
    """Declines by `accepts(traits)`, and knows of bounds."""

    reads_all_traits = True

    def accepts(self, traits):
        return not traits.operator and traits.axes == 2 and not traits.spacing and traits.fidelity != "l1"


@varexp.register("solver", "uninformed")
@dataclass(frozen=True)
class Uninformed(PrimalDual):
    """Declines by `accepts(traits)`, and has never heard of bounds."""

    def accepts(self, traits):
        return True


@varexp.register("model", "pnp")
@dataclass(frozen=True)
class Smoothing(varexp.Denoiser):
    """A Gaussian filter."""

    takes_colour = True
    needs_unit_range = True
    width: float = 8.0

    def apply(self, image, sigma):
        USED.add("Smoothing")
        return gaussian_filter(image, self.width * sigma, axes=(0, 1))


@varexp.register("model", "richardson_lucy")
@dataclass(frozen=True)
class NotInstalled(varexp.Denoiser):
    """Needs another package."""

    def missing(self):
        return "Install the package lucy."

    def apply(self, image, sigma):
        return image


@varexp.register("model", "wavelet_l1")
@dataclass(frozen=True)
class Steps(Penalised):
    """Differences along the axes."""

    main_weight = "beta"
    beta: Weight | None = None

    def regulariser(self, u):
        USED.add("Steps")
        return [Absolute(self.beta).of(gradient(u))]


@varexp.register("functional", "tilted")
@dataclass(frozen=True)
class Tilted(Functional):
    """The absolute error, which costs more above the data."""

    tilt: float = 3.0

    def value(self, z):
        return float(np.maximum(self.tilt * z, -z).sum())

    def prox(self, z, step):
        return z - np.clip(z, -step, self.tilt * step)

    def conjugate(self, s):
        return 0.0 if s.min() >= -1 and s.max() <= self.tilt else np.inf


@varexp.register("operator", "even_rows")
@dataclass(frozen=True, eq=False)
class EvenRows(Operator):
    """Keeps every second row."""

    @property
    def output_shape(self):
        return np.empty(self.input_shape)[..., ::2, :].shape

    def forward(self, x):
        return x[..., ::2, :].copy()

    def adjoint(self, y):
        x = np.zeros(self.input_shape, y.dtype)
        x[..., ::2, :] = y
        return x


@varexp.register("parameters", "proportional")
@dataclass(frozen=True)
class Proportional(Rule):
    """Declines by `refusal(model, traits)`."""

    factor: float = 1.0

    def refusal(self, model, traits):
        return "it can't undo a blur" if traits.blur else super().refusal(model, traits)

    def choose(self, task, solve):
        return solve(task.model.weighted(self.factor * task.sigma), watch=True)


@varexp.register("parameters", "only_l2")
@dataclass(frozen=True)
class OnlyL2(Proportional):
    """Declines by `accepts(traits)`."""

    def accepts(self, traits):
        return super().accepts(traits) and traits.fidelity == "l2"


@varexp.register("preconditioner", "first_order")
@dataclass(frozen=True)
class FirstOrder(Preconditioner):
    """Declines by `refusal(system)`."""

    def refusal(self, system):
        return "it has one block only" if len(system.blocks()) > 1 else None

    def update(self, system):
        return lambda x, b: x + (b - system.apply(x)) / system.norm


@varexp.register("metric", "worst_pixel")
@dataclass(frozen=True)
class WorstPixel:
    """The largest absolute error."""

    def __call__(self, image, clean):
        return abs(image - clean).max()


def try_solvers():
    check_minimum("fista", model="tv")
    refused("one variable only", model="tgv", solver="fista")
    assert varexp.restore(sample_image(), alpha=0.1, bounds=(0, 1), solver="condat_vu").status == "converged"
    refused("condat_vu", alpha=1, fidelity="l1", solver="condat_vu")
    check_gap("uninformed", model="tv")
    refused("uninformed", alpha=0.1, bounds=(0, 1), solver="uninformed")
    assert {"Refusing", "Informed", "Uninformed"} <= USED


def try_models():
    clean, f = sample_image(sigma=0), sample_image()
    result = varexp.restore(f, model="pnp", width=6, parameters="oracle", clean=clean)
    assert result.parameters["strength"] > 0 and np.isnan(result.gap) and result.status == "converged"
    assert varexp.restore(np.stack([f, f, f], -1), model="pnp", channel_axis=-1).image.shape == (*f.shape, 3)
    refused("Install the package lucy.", model="richardson_lucy")
    check_gap("auto", model="wavelet_l1")
    kernel = np.ones((3, 3)) / 9
    told, untold = (
        varexp.restore(f, model="wavelet_l1", beta=0.1, kernel=kernel, **border)
        for border in ({"boundary": "periodic"}, {})
    )
    assert np.array_equal(told.image, untold.image) and {"Smoothing", "Steps"} <= USED


def try_functional_and_operator():
    check_functional("tilted")
    check_gap("auto", model="tv", alpha=1.0, fidelity="tilted")
    check_operator(EvenRows(grid=Grid((6, 5))))
    f = sample_image()
    assert varexp.restore(f[::2], operator="even_rows", shape=f.shape, alpha=0.01, tol=1e-3).image.shape == f.shape


def try_rules():
    for name in ("proportional", "only_l2"):
        assert varexp.restore(sample_image(), model="tv", parameters=name, sigma=0.1).parameters["alpha"] == 0.1
        refused("can't undo a blur", model="tv", parameters=name, kernel=np.ones((3, 3)) / 9, boundary="mirror")
    refused("only_l2", model="tv", parameters="only_l2", fidelity="l1")


def try_preconditioner():
    solver = {"name": "pdr", "preconditioner": "first_order"}
    check_minimum(solver, model="tv")
    refused("one block only", model="tgv", solver=solver)


if __name__ == "__main__":
    for trial in [value for name, value in globals().items() if name.startswith("try_")]:
        trial()
