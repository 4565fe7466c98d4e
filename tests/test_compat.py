"""Plug-ins that override or call the hooks which `declines` and `solved_model` have replaced."""

from dataclasses import dataclass, replace

import pytest

import varexp
from varexp.checks import problems_of, sample_image
from varexp.parameters.rule import Rule
from varexp.restoring.compatibility import check
from varexp.solvers.preconditioners.base import Preconditioner

F = sample_image()


@dataclass(frozen=True)
class OlderRule(Rule):
    def choose(self, task, solve):
        return solve(task.model)

    def refusal(self, model, traits):
        return super().refusal(model, traits) or varexp.build("parameters", "paps").refusal(model, traits)

    def solved_traits(self, traits):
        return replace(super().solved_traits(traits), weight_map=True)


@dataclass(frozen=True)
class OlderSolver:
    def refusal(self, problem):
        return varexp.build("solver", "chambolle").refusal(problem)

    def iterate(self, problem, start):
        return varexp.build("solver", "chambolle").iterate(problem, start)


@dataclass(frozen=True)
class OlderPreconditioner(Preconditioner):
    def refusal(self, system):
        return super().refusal(system) or ("needs one unknown" if len(system.shifts) > 1 else None)

    def inverse(self, system):
        return lambda residual: residual / system.norm


@dataclass(frozen=True)
class OlderDenoiser(varexp.Denoiser):
    def missing(self):
        return super().missing() or "Install its network."

    def apply(self, image, sigma):
        return image


PDR = {"name": "pdr", "preconditioner": OlderPreconditioner()}


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"model": "ctv", "parameters": OlderRule()}, "doesn't weigh a data term"),
        ({"model": "tv", "parameters": OlderRule(), "solver": "skimage"}, "with a weight map"),
        ({"model": "tgv", "solver": OlderSolver()}, "needs the regulariser"),
        ({"model": "tgv", "solver": PDR}, "needs one unknown"),
        ({"model": "tv", "solver": PDR, "bounds": (0, 1)}, "was not written for it"),
        ({"model": OlderDenoiser()}, "Install its network"),
    ],
)
def test_an_older_hook_still_declines(options, reason):
    with pytest.raises(varexp.InputError, match=reason):
        varexp.restore(F, sigma=0.1, **options)


@pytest.mark.parametrize("options", [{"parameters": OlderRule()}, {"solver": OlderSolver()}, {"solver": PDR}])
def test_and_still_accepts(options):
    assert varexp.restore(F, model="tv", alpha=0.1, **options).status == "converged"


def test_a_built_in_answers_the_older_hook():
    assert "Lipschitz" in varexp.build("solver", "fista").refusal(*problems_of("tv", fidelity="l1"))


@pytest.mark.parametrize(("model", "able"), [("tv", True), ("cgls", True), ("ctv", False), ("nl_means", False)])
def test_only_a_model_that_can_ignore_data_takes_leave_out(model, able):
    parts = varexp.build("model", model), varexp.build("solver", "auto"), varexp.build("parameters", "default")
    if able:
        check(*parts, leave_out=True)
    else:
        with pytest.raises(varexp.InputError, match="can't ignore"):
            check(*parts, leave_out=True)
