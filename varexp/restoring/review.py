"""Warnings about a finished restoration: whether it was solved, and whether it was the right problem."""

from varexp.imaging.estimation.impulses import Neighbourhoods
from varexp.imaging.noise import Gaussian, Noise
from varexp.messages import Setting, warn
from varexp.parameters.rule import Rule, Task
from varexp.registry import name_of
from varexp.restoring.fit import check_fit
from varexp.restoring.observation import Observation
from varexp.result import Array, Result


def review(result: Result, task: Task, rule: Rule, seen: Observation, known: Noise | None, *, own_limit: bool) -> None:
    """With `own_limit`, the user has said when to stop, and expects the status that follows."""
    # More iterations wouldn't help a solve that has stalled.
    if result.status == "diverged" or (result.status == "max_iter" and not own_limit):
        warn_unless_converged(result)
    if result.details.get("certificate") == "none":
        warn(
            f"The model {task.model.traits()} has no lower bound, so its result has no certificate: gap is infinite, "
            "and the solve stops on its residuals. A conjugate for each functional would give it a gap."
        )
    if known is None and "noise" in vars(task):  # The property is cached there, if anything has asked for it.
        _review_estimated_noise(result, task, rule, seen)
    check_fit(seen, task.model, result, known.std() if isinstance(known, Gaussian) else None)


def warn_unless_converged(result: Result) -> None:
    if result.status == "converged":
        return
    ending = f"It ended with the status {result.status} after {result.iterations} iterations."
    if cause := result.details.get("reason"):
        warn(f"{ending} The cause: {cause}.")
    elif result.status == "max_iter":
        warn(f"{ending} Raise ", Setting("max_iter"), ", or ", Setting("tol"), ".")
    else:
        warn(ending)


def _review_estimated_noise(result: Result, task: Task, rule: Rule, seen: Observation) -> None:
    """The estimate is that of Gaussian noise, which may be the wrong kind."""
    if "noise" in result.details:  # The blind method and `patches` look for impulses themselves.
        return
    fidelity = task.model.traits().fidelity
    robust = fidelity in ("l1", "huber")
    # Single photons look like impulses, and the default weight of a robust data term hardly depends on the noise.
    harmless = fidelity == "kl" or (robust and name_of(rule) in ("default", "calibrated", "oracle"))
    if not harmless and seen.operator is None and seen.valid is None and seen.grid.axes == 2:
        warn_of_impulses(seen.data, robust=robust)


def warn_of_impulses(image: Array, *, robust: bool = False) -> None:
    """Warn if an image whose noise is taken to be Gaussian has impulses. A `robust` data term can remove them."""
    if impulses := Neighbourhoods(image, about=20_000).impulses():
        harm = "but the weight was chosen for Gaussian noise" if robust else "which this method keeps"
        warn(f"The noise looks like impulses, {harm}. Try ", Setting("noise", name_of(impulses)), ".")
