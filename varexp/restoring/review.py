"""Warnings about a finished restoration."""

from varexp.imaging.doubts import warn_of_impulses
from varexp.messages import warn
from varexp.models.model import Model
from varexp.parameters.rule import Rule
from varexp.registry import name_of
from varexp.restoring.observation import Observation
from varexp.result import Result


def review_certificate(result: Result, model: Model) -> None:
    if result.details.get("certificate") == "none":
        warn(
            f"The model {model.traits()} has no lower bound, so its result has no certificate: gap is infinite, and "
            "the solve stops on its residuals. A conjugate for each functional would give it a gap."
        )


def review_estimated_noise(result: Result, model: Model, rule: Rule, seen: Observation) -> None:
    """The estimate is that of Gaussian noise, which may be the wrong kind."""
    if "noise" in result.details:  # The blind method and `patches` look for impulses themselves.
        return
    fidelity = model.traits().fidelity
    robust = fidelity in ("l1", "huber")
    # Single photons look like impulses, and the default weight of a robust data term hardly depends on the noise.
    harmless = fidelity == "kl" or (robust and name_of(rule) in ("default", "oracle"))
    if not harmless and seen.operator is None and seen.valid is None and seen.grid.axes == 2:
        warn_of_impulses(seen.data, robust=robust)
