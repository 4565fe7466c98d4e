"""Generic checks for a new model, solver, functional or operator. Each raises AssertionError with what it found."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np

from varexp.api import restore
from varexp.errors import WrongBoundError, require_choice
from varexp.functionals.functional import Functional
from varexp.operators.measurements.measurement import Measurement
from varexp.operators.operator import UNBOUND, Grid
from varexp.operators.projections import inner, norm
from varexp.operators.transforms import filtered
from varexp.problems.problem import Problem
from varexp.registry import build
from varexp.restoring.compatibility import stage_problems
from varexp.result import Array, Result

__all__ = [
    "check_adjoint",
    "check_functional",
    "check_gap",
    "check_minimum",
    "check_operator",
    "check_prox",
    "problems_of",
    "sample_image",
]

_SIGMA = 0.1


def sample_image(shape: tuple[int, ...] = (14, 17), sigma: float = _SIGMA, seed: int = 0) -> Array:
    """A small, non-square ramp with a block on it, plus Gaussian noise.

    Args:
        shape: Its shape. The picture lies on the last two axes, and is repeated along any others.
        sigma: The standard deviation of the noise.
        seed: Draws the noise.

    Returns:
        The image, in float64. Without noise its values lie between 0.2 and 0.8.

    Example:
        >>> from varexp.checks import sample_image
        >>> sample_image((3, 8, 9)).shape
        (3, 8, 9)
    """
    rows, columns = np.indices(shape[-2:])
    clean = 0.2 + 0.5 * columns / shape[-1] + 0.3 * ((rows > shape[-2] // 3) & (columns < shape[-1] // 2))
    return np.asarray(clean + sigma * np.random.default_rng(seed).standard_normal(shape))


def problems_of(model: Any, f: Array | None = None, **fields: Any) -> list[Problem]:
    """What a solver would be given for a model, to try `check_adjoint` and `check_prox` on.

    Args:
        model: A name, a mapping with `name`, or an instance.
        f: The data, with any channels first. By default `sample_image()`.
        **fields: The model's fields. Weights that are left out suit a noise level of 0.1.

    Returns:
        The problem of each stage. Earlier stages are not solved, and hand on their start.

    Example:
        >>> from varexp.checks import problems_of
        >>> len(problems_of("dgtv"))
        2
    """
    return stage_problems(build("model", model, **fields), sample_image() if f is None else f, _SIGMA)


def _require(condition: bool, finding: str) -> None:
    if not condition:
        raise AssertionError(finding)


def check_adjoint(problem: Problem, seed: int = 0) -> None:
    """Check that ⟨Kx, y⟩ = ⟨x, K*y⟩, and that `norm_squared` bounds ‖K‖² as far as a power iteration can tell.

    Args:
        problem: The problem, as from `problems_of`.
        seed: Draws the points that are tried.

    Example:
        >>> from varexp.checks import check_adjoint, problems_of
        >>> check_adjoint(*problems_of("tgv"))
    """
    rng, start = np.random.default_rng(seed), problem.start()
    x, y = rng.standard_normal(start.x.shape), rng.standard_normal(start.y.shape)
    left, right = inner(problem.forward(x), y), inner(x, problem.adjoint(y))
    _require(abs(left - right) <= 1e-10 * norm(x) * norm(y), f"⟨Kx, y⟩ is {left}, but ⟨x, K*y⟩ is {right}.")
    for _ in range(50):
        x = problem.adjoint(problem.forward(x / (norm(x) or 1.0)))
    _require(norm(x) <= problem.norm_squared * (1 + 1e-9), f"‖K‖² is at least {norm(x)}, not {problem.norm_squared}.")


def check_prox(problem: Problem, seed: int = 0) -> None:
    """Check that both proximal maps are firmly non-expansive, scale with their step, and leave their argument alone.

    Args:
        problem: The problem, as from `problems_of`.
        seed: Draws the points that are tried.

    Example:
        >>> from varexp.checks import check_prox, problems_of
        >>> check_prox(*problems_of("tgv"))
    """
    rng, start = np.random.default_rng(seed), problem.start()
    for name, prox, like in (("prox_f", problem.prox_f, start.x), ("prox_g_star", problem.prox_g_star, start.y)):
        a, b = like + rng.standard_normal((2, *like.shape))
        kept = a.copy()
        near_a, near_b = prox(a, 0.5), prox(b, 0.5)
        _require(np.array_equal(a, kept), f"{name} changes its argument.")
        moved = near_a - near_b
        _require(inner(moved, moved) <= inner(moved, a - b) + 1e-9, f"{name} is not firmly non-expansive.")
        halfway = prox((a + near_a) / 2, 0.25)
        _require(
            norm(halfway - near_a) <= 1e-9 * norm(a), f"{name} doesn't scale with its step as a proximal map does."
        )


def check_operator(operator: Any, shape: tuple[int, ...] = (14, 17), seed: int = 0) -> None:
    """Check that ⟨Ax, y⟩ = ⟨x, A*y⟩, that `norm` bounds ‖A‖, and that any `matrix` and `spectrum` are those of A.

    Args:
        operator: A name, a mapping with `name`, or an instance.
        shape: The image's shape, for an operator that has no grid yet.
        seed: Draws the points that are tried.

    Example:
        >>> from varexp.checks import check_operator
        >>> check_operator("gradient", (4, 5, 6))
    """
    rng, operator = np.random.default_rng(seed), build("operator", operator)
    if operator.grid is UNBOUND and isinstance(operator, Measurement):
        operator = operator.drawn(Grid(shape), rng).for_image(Grid(shape), None)
    elif operator.grid is UNBOUND:
        operator = operator.on(Grid(shape))
    x, y = rng.standard_normal(operator.input_shape), rng.standard_normal(operator.output_shape)
    kept, there, back = x.copy(), operator.forward(x), operator.adjoint(y)
    _require(np.array_equal(x, kept) and not np.shares_memory(there, x), "forward must leave x alone, and copy it.")
    _require((there.shape, back.shape) == (y.shape, x.shape), f"The maps give the shapes {there.shape}, {back.shape}.")
    left, right = inner(there, y), inner(x, back)
    _require(abs(left - right) <= 1e-10 * norm(there) * norm(y), f"⟨Ax, y⟩ is {left}, but ⟨x, A*y⟩ is {right}.")
    if (matrix := operator.matrix()) is not None:
        _require(norm(matrix @ x.ravel() - there.ravel()) <= 1e-10 * norm(there), "matrix is not that of forward.")
    if (spectrum := operator.spectrum) is not None:
        error = filtered(x, spectrum.power, spectrum.basis, operator.grid.axes) - operator.adjoint(there)
        _require(norm(error) <= 1e-10 * operator.norm**2 * norm(x), "spectrum is not that of A*A.")
    for _ in range(100):
        x = operator.adjoint(operator.forward(x / (norm(x) or 1.0)))
    _require(norm(x) ** 0.5 <= operator.norm * (1 + 1e-9), f"‖A‖ is at least {norm(x) ** 0.5}, not {operator.norm}.")


_LAYOUTS = {"grey": Grid((5, 6)), "colour": Grid((5, 6), channels=3), "volume": Grid((4, 5, 6))}


def check_functional(
    functional: Any, seed: int = 0, *, layouts: Iterable[str] | None = None, data_term: bool = False
) -> None:
    """Check that a functional is convex, and that its proximal map, conjugate and gradient belong to its value.

    Args:
        functional: An instance, or a registered name, alone or with fields.
        seed: Draws the points that are tried.
        layouts: The kinds of image to try. The functional gets a gradient field of each, with the shape (2, H, W) for
            `grey`, (2, C, H, W) for `colour` and (3, D, H, W) for `volume`. By default all are tried,
            unless it holds an array, which then has to fit (2, 5, 6).
        data_term: Whether it gets the image itself, without that first axis, as a data term does.

    Example:
        >>> from varexp.checks import check_functional
        >>> from varexp.terms import Huber
        >>> check_functional(Huber(epsilon=0.1), data_term=True)
    """
    functional = build("functional", functional) if isinstance(functional, str | Mapping) else functional
    layouts = layouts or (["grey"] if _holds_an_array(functional) else _LAYOUTS)
    for layout in [layouts] if isinstance(layouts, str) else layouts:
        require_choice("layout", layout, _LAYOUTS)
        argument = _LAYOUTS[layout].scalar_field() if data_term else _LAYOUTS[layout].vector_field()
        rng = np.random.default_rng(seed)
        try:
            phi = functional.fitted_to(argument)
            _check_convexity(phi, argument.shape, rng)
            for size, step in product((0.01, 1.0, 30.0), (0.02, 1.0)):
                _check_at(phi, size * rng.standard_normal(argument.shape), size, step, rng)
        except (AssertionError, ValueError, IndexError, TypeError) as error:
            finding = error if isinstance(error, AssertionError) else f"It raises {error!r}."
            advice = "" if layout == "grey" else " If it isn't meant for that, leave it out of layouts=."
            raise AssertionError(f"{finding} That is for the layout {layout!r}, {argument.shape}.{advice}") from error


def _holds_an_array(part: object) -> bool:
    return isinstance(part, np.ndarray) or (
        isinstance(part, Functional) and any(map(_holds_an_array, vars(part).values()))
    )


def _check_convexity(phi: Functional, shape: tuple[int, ...], rng: np.random.Generator) -> None:
    """At every scale, and also with all entries of one size: a sum over mixed sizes can hide a concave stretch."""
    for size in np.geomspace(1e-4, 1e4, 80):
        z, other = size * rng.standard_normal((2, *shape))
        even = np.full(shape, size)
        for ends in ((z, other), (0 * z, z), (z, 2 * z), (even, 1.6 * even), (-even, -1.6 * even), (-even, even)):
            a, b = map(phi.feasible, ends)
            chord, middle = (phi.value(a) + phi.value(b)) / 2, phi.value((a + b) / 2)
            _require(
                not middle > chord + 1e-8 * abs(chord) + 1e-12,
                f"The functional is not convex, whatever its prox does: midway between two points of the size "
                f"{size:.1g} its value is {middle:.6g}, above their mean {chord:.6g}. Reweighting can stand in for it.",
            )


def _check_at(phi: Functional, z: Array, size: float, step: float, rng: np.random.Generator) -> None:
    kept, x = z.copy(), phi.prox(z, step)
    _require(np.array_equal(z, kept), "prox changes its argument.")
    _require(np.shape(x) == z.shape, f"prox returns the shape {np.shape(x)}.")
    s, least = (z - x) / step, phi.value(x)
    slack = 1e-8 * (abs(least) + norm(x) * norm(s) + size * norm(s)) + 1e-12
    for distance in (1e-3, 1e-3, 0.1, 0.1, 10.0):  # s must be a subgradient at x.
        move = distance * size * rng.standard_normal(z.shape)
        for other in map(phi.feasible, (x + move, x - move, x * (1 + distance), x / (1 + distance))):
            _require(phi.value(other) >= least + inner(s, other - x) - slack, f"prox is wrong for the step {step}.")
    error = norm(phi.prox_conjugate(z / step, 1 / step) - s)
    _require(error <= 1e-8 * norm(z) / step, "prox_conjugate doesn't agree with prox.")
    if phi.lipschitz < np.inf:
        _require(norm(phi.gradient(x) - s) <= 1e-8 * norm(z) / step, "gradient doesn't agree with prox.")
        change = norm(phi.gradient(z) - phi.gradient(x))
        _require(change <= phi.lipschitz * norm(z - x) * (1 + 1e-8), "gradient changes faster than lipschitz allows.")
    if not phi.has_conjugate:
        return
    found, true = phi.conjugate(s * (1 - 1e-12)), inner(x, s) - least
    _require(abs(found - true) <= 100 * slack, f"conjugate gives {found} at a point where it is {true}.")
    for far in (1.01 * s, 3 * s, z):
        for other in map(phi.feasible, (x, 1e3 * x, 1e3 * size * far / (norm(far) or 1.0))):
            below = inner(far, other) - phi.value(other)
            _require(
                phi.conjugate(far) >= below - 1e-8 * abs(below) - slack,
                f"conjugate gives {phi.conjugate(far)} where it is at least {below}. Should it be infinite there?",
            )


def _solve(f: Array | None, **options: Any) -> Result:
    f = np.maximum(sample_image(), 0) if f is None and options.get("fidelity") == "kl" else f
    f = sample_image() if f is None else f
    level = {} if "noise" in options else {"sigma": _SIGMA}
    colour = f.ndim == 3 and not {"spacing", "operator"} & options.keys()
    try:
        return restore(f, **{"model": "tv", "channel_axis": 0 if colour else None, **level, **options})
    except WrongBoundError as error:
        raise AssertionError(str(error)) from None


def _best_known(f: Array | None, options: dict[str, Any]) -> float:
    return _solve(f, **{**options, "solver": "auto"}, tol=1e-7, max_iter=100_000).objective


def check_minimum(
    solver: Any, f: Array | None = None, minimum: float | None = None, tolerance: float = 1e-4, **options: Any
) -> Result:
    """Check that a solver comes close to the minimum within 30,000 iterations.

    Args:
        solver: A name, a mapping with `name`, or an instance.
        f: The data. By default `sample_image()`.
        minimum: The minimum, as a solver from outside varexp found it. Without it, `auto` finds it.
        tolerance: How close, relative to the minimum.
        **options: Further keywords of `restore`. The model is `tv` unless they name one.

    Returns:
        The solver's result.

    Example:
        >>> from varexp.checks import check_minimum
        >>> check_minimum("pdrq", alpha=0.1).status
        'converged'
    """
    minimum = _best_known(f, options) if minimum is None else minimum
    result = _solve(f, solver=solver, tol=tolerance / 2, max_iter=30_000, **options)
    error = (result.objective - minimum) / abs(minimum)
    _require(abs(error) <= tolerance, f"The objective is off by {error:.1e} after {result.iterations} iterations.")
    return result


def check_gap(solver: Any, f: Array | None = None, minimum: float | None = None, **options: Any) -> None:
    """Check that the gap is finite, and objective − gap at most the minimum, in a solver's first 200 iterations.

    Args:
        solver: A name, a mapping with `name`, or an instance.
        f: The data. By default `sample_image()`.
        minimum: The minimum, as a solver from outside varexp found it. Without it, `auto` finds it.
        **options: Further keywords of `restore`. The model is `tv` unless they name one.

    Example:
        >>> from varexp.checks import check_gap
        >>> check_gap("cp", model="tgv", alpha1=0.1)
    """
    minimum = _best_known(f, options) if minimum is None else minimum
    history = _solve(
        f, solver=solver, stop={"name": "relative_gap", "every": 1}, tol=0, max_iter=200, **options
    ).history
    last_stage = history["stage"] == history["stage"][-1]
    bounds = (history["objective"] - history["gap"])[last_stage]
    _require(bool(np.isfinite(bounds).all()), "The objective or the gap is not finite.")
    _require(bounds.max() <= minimum + 1e-7 * abs(minimum), f"objective − gap reaches {bounds.max()} > {minimum}.")
