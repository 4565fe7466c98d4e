"""`restore`: data in, a `Result` out. Each step of it is a call into `method.py` or `restoring/`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import InputError
from varexp.functionals.functional import Functional
from varexp.imaging.arrays import in_numpy
from varexp.imaging.noise import Gaussian, Noise
from varexp.kernels.threads import using_threads
from varexp.messages import Interface, reporting
from varexp.method import Call, Method, asks_to_choose, boundary_given, choose, known_noise, model_fields
from varexp.models.direct.base import DirectModel
from varexp.models.model import Model
from varexp.parameters.rule import Rule, Task
from varexp.registry import build, name_of
from varexp.restoring.arguments import corrections, warn_of_slips
from varexp.restoring.compatibility import check
from varexp.restoring.noise_level import estimated_level
from varexp.restoring.observation import Observation, observe
from varexp.restoring.preparation import prepared
from varexp.restoring.review import review
from varexp.restoring.solves import Solves
from varexp.result import Array, Monitor, Reference, Result
from varexp.solvers.driver.stepper import Solver
from varexp.solvers.driver.stopping import StopRule

Named = str | Mapping[str, Any]
"""A component's name, or a mapping with `name` and fields."""


class _Default(str):
    """A default that can be told from the same word when a user gives it."""


_AUTO = _Default("auto")


def restore(
    f: ArrayLike,
    *,
    model: Named | Model | None = None,
    alpha: ArrayLike | None = None,
    alpha1: ArrayLike | None = None,
    alpha0: ArrayLike | None = None,
    fidelity: Literal["l2", "l1", "huber", "kl"] | str | Functional | None = None,
    bounds: tuple[float | None, float | None] | None = None,
    data_weight: ArrayLike | None = None,
    kernel: ArrayLike | None = None,
    boundary: Literal["periodic", "mirror", "free"] | None = None,
    operator: Named | object | None = None,
    shape: tuple[int, ...] | None = None,
    spacing: float | Sequence[float] | None = None,
    channel_axis: int | None = None,
    sigma: float | None = None,
    noise: Named | Noise | None = None,
    estimator: Named | Callable[[Array], float] = "liu",
    parameters: Named | Rule | None = None,
    clean: ArrayLike | None = None,
    solver: Named | Solver = _AUTO,
    tol: float | None = None,
    max_iter: int | None = None,
    stop: Named | StopRule | None = None,
    reference: Reference | None = None,
    monitor: Monitor | None = None,
    threads: int | None = None,
    progress: bool | Callable[[float], object] | None = None,
    **model_fields: Any,
) -> Result:
    """Denoise, deblur or reconstruct an image.

    Most models return the u that minimises D(Au, f) + R(u). A is the blur and then the operator, if there are any. The
    data term D is ½‖Au − f‖² by default, and the regulariser R is, for instance, the total variation α·Σ|∇u|.

    If you name no model, solver, rule or weight, varexp chooses the method, and `result.details["choice"]` states it.
    It also mends what is certainly a slip, such as a kernel with its origin in the corner, and warns that it did.

    A component is given by its name, as a mapping with `name` and fields, or as an instance. `varexp list` shows all.

    Args:
        f: The signal, image or volume, or the data of an `operator`. Integer pixels are scaled to [0, 1] by their
            type's range, and floats are taken as they are. Masked entries count as missing. It may be complex, a Dask
            array or a tensor.
        model: What is minimised, such as "tv" or "tgv", or a method such as "patches" or "pnp". Without it, `alpha`
            means "tv", and `alpha1` means "tgv".
        alpha: The regulariser's weight: a number, or a map of the pixels. A larger one smooths more. By default it
            follows the noise level.
        alpha1: TGV's weight of first derivatives.
        alpha0: TGV's weight of second derivatives, 2·alpha1 by default.
        fidelity: The data term: "l2" for Gaussian noise, "l1" for impulses, "huber" for both, "kl" for photon counts.
        bounds: (low, high), to keep u in that range. Either may be None.
        data_weight: A map that weights each measured value. Those with a weight of 0 are ignored, and filled in.
        kernel: The point spread function of a blur, with its origin at the index `size // 2` and a sum of 1.
        boundary: What lies beyond the border under a blur. "free" assumes nothing, and suits real photographs. If you
            name a model such as "tv", or a weight, the default is "periodic".
        operator: How f was measured, if it is no image: "mask", "downsample", "radon" or "fourier", with their fields,
            or a matrix, a `LinearOperator`, or a pair of functions (forward, adjoint).
        shape: The image's shape, if the operator doesn't imply it.
        spacing: The distance between neighbouring pixels along each axis, 1 by default.
        channel_axis: The axis of the channels. An image of the shape (h, w, 3) is in colour without it.
        sigma: The standard deviation of Gaussian noise, in the units of the scaled f. It is estimated if not given.
        noise: Another kind of noise, such as "salt_and_pepper" or {"name": "poisson", "peak": 30}.
        estimator: How the noise level is estimated: "liu", "wavelet", or an estimator of your own.
        parameters: The rule that chooses the weights, such as "sure", "paps" or "oracle".
        clean: The true image, for `parameters="oracle"` alone.
        solver: The algorithm that minimises. "auto" takes the fastest for the problem.
        tol: The tolerance of `stop`: 1e-4, unless varexp chooses. With 0, exactly `max_iter` iterations run.
        max_iter: The most iterations of one solve, 10,000 by default.
        stop: The stopping rule. By default a solve ends once gap ≤ tol·|objective|.
        reference: The solution that `stop` compares with. If it is needed and not given, it is computed.
        monitor: A function from an iterate to named numbers. They become curves in `history`, and cost no solver time.
        threads: How many threads to use. The result doesn't depend on it.
        progress: True shows a bar for long work. A function is called with the share that is done.
        **model_fields: Any other field of the model, such as `background`, `epsilon` or `steps`.

    Returns:
        A `Result`, whose `image` is laid out as f is. Its `status` and `gap` say whether the problem was solved. If the
        problem doesn't seem to fit the data, there is a warning.

    Raises:
        InputError: If the arguments don't fit each other or the data. Its text names the cause.

    Example:
        >>> import numpy as np, varexp
        >>> clean = np.kron(np.eye(2), np.ones((16, 16)))
        >>> f = clean + 0.1 * np.random.default_rng(0).standard_normal(clean.shape)
        >>> result = varexp.restore(f, model="tv", alpha=0.2)
        >>> result.status, bool(result.gap <= 1e-4 * result.objective)
        ('converged', True)
        >>> print(f"{np.std(f - clean):.2f} before, {np.std(result.image - clean):.2f} after")
        0.10 before, 0.03 after
    """
    keywords = dict(locals())
    given = {name: value for name, value in keywords.items() if not (value is None or isinstance(value, _Default))}
    return restore_as_called(given.pop("f", None), given.pop("model_fields") | given)


def restore_as_called(f: Any, call: Call, interface: Interface = "python", white: int | None = None) -> Result:
    """`restore` with the keywords that the user gave. If f was scaled from integers, `white` is what has become 1."""
    f, call = in_numpy(f), in_numpy(call)
    own = {name: call[name] for name in call.keys() - model_fields(call).keys()}
    if not (own.get("progress") in (None, True, False) or callable(own["progress"])):
        raise InputError(f"progress must be True, False or a function of the share done, not {own['progress']!r}.")
    chooses = asks_to_choose(call)
    layout = map(own.get, ("operator", "shape", "spacing", "channel_axis"))
    seen = observe(f, *layout, chooses=chooses, data_weight=call.get("data_weight"))
    method = choose(call, seen, interface)
    if changed := corrections(f, seen, method.model, call.get("sigma"), chooses=chooses, white=white):
        method = choose(call := {**call, **changed}, seen, interface)
    known = known_noise(call)

    dtype = seen.data.dtype
    seen, model = prepared(seen, method.model.for_grid(seen.grid, seen.operator), may_weight=not method.open_model)
    solver, stop = _solver_and_stop(call, method)
    check(model, solver, method.rule, stop=stop, colour=seen.channel_axis is not None, f=seen.data)
    warn_of_slips(f, seen, model, method.rule, known, white, own_border=chooses or boundary_given(call))

    monitor = call.get("monitor")
    solves = Solves(solver, stop, monitor and (lambda inside: monitor(seen.outward(inside))))
    if reference := call.get("reference"):
        solves.reference = replace(reference, image=seen.inward(reference.image))
    task = Task(
        f=seen.data,
        model=model,
        find_noise=_noise_finder(known, call.get("estimator", "liu"), seen),
        model_given="model" in call,
        clean=_clean_image(call.get("clean"), method.rule, seen),
        monitor=monitor and solves.measure,
        open_model=method.open_model,
    )
    with using_threads(call.get("threads")), reporting(own.get("progress")):
        result = solves.run(method.rule, task)

    own_limit = "stop" in call or "max_iter" in call or call.get("tol") == 0
    review(result, task, method.rule, seen, known, own_limit=own_limit)
    image = np.ascontiguousarray(seen.outward(result.image.astype(dtype, copy=False)))
    return replace(result, image=image, details=result.details | seen.details | method.details)


def _solver_and_stop(call: Call, method: Method) -> tuple[Solver, StopRule]:
    if isinstance(method.model, DirectModel):
        settings = ("solver", "stop", "tol", "max_iter", "reference")
        method.model.reject_unused([name for name in settings if name in call and call[name] != "auto"])
    limits = {"tol": method.tol, "max_iter": call.get("max_iter")}
    stop = build("stop", call.get("stop", "relative_gap"), **{k: v for k, v in limits.items() if v is not None})
    return build("solver", call.get("solver", "auto")), stop


def _noise_finder(known: Noise | None, estimator: Any, seen: Observation) -> Callable[[], Noise]:
    if known is not None:
        return lambda: known.bound_to(seen.data)
    method = build("estimator", estimator)
    return lambda: Gaussian(estimated_level(seen, method), estimated=True)


def _clean_image(clean: ArrayLike | None, rule: Rule, seen: Observation) -> Array | None:
    if not getattr(rule, "needs_clean", False):
        return None
    if clean is None:
        raise InputError(f"The rule {name_of(rule)!r} needs the clean image: pass clean=, or use parameters='sure'.")
    if (
        np.size(clean) * (1 + seen.grid.complex) != seen.grid.size
        or (truth := seen.inward(clean)).shape != seen.grid.array_shape
    ):
        raise InputError(f"The clean image has the shape {np.shape(clean)}, which is not that of the restored one.")
    return truth
