"""Any regulariser, data term, blur and bounds combine, and a user's own terms get all that the built-in ones do."""

import itertools
import math
import random
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pytest

import varexp
from tests.oracle import ASYMMETRIC_KERNEL, minimum
from varexp import InputError, registry, restore
from varexp.checks import check_functional, check_gap, check_minimum, check_operator, sample_image
from varexp.functionals.box import Boxed
from varexp.models.model import Model
from varexp.models.tv import TV
from varexp.terms import (
    Absolute,
    Ball,
    Box,
    Functional,
    Huber,
    KullbackLeibler,
    Lengths,
    Operator,
    Penalised,
    Quadratic,
    Weight,
    gradient,
)

pytestmark = pytest.mark.filterwarnings("ignore:The blur is taken to wrap")

F = sample_image((11, 13))
COUNTS = np.random.default_rng(0).poisson(20 * np.maximum(sample_image((2, 11, 13), sigma=0) - 0.25, 0)) / 20
MAP = 0.5 + np.random.default_rng(1).random(F.shape)
WEIGHTS = {"l2": 0.1, "l1": 0.6, "huber": 0.4, "kl": 0.3}
COMBINATIONS = list(
    itertools.product(
        ["anisotropic_tv", "huber_tv", "hessian", "ictv", "tv", "tgv"],
        WEIGHTS,
        ["sharp", "blur"],
        [None, (0.3, 0.8), (0.3, None)],
        ["plain", "map", "holes", "colour"],
    )
)


@pytest.mark.parametrize("combination", random.Random(0).sample(COMBINATIONS, 48), ids=str)
def test_a_combination_reaches_cvxpys_minimum_with_a_true_gap(combination):
    model, fidelity, blur, bounds, extra = combination
    weight = WEIGHTS[fidelity] * (0.3 if blur == "blur" else 1) * (MAP if extra == "map" else 1)
    options = {"model": model, "alpha1" if model in ("ictv", "tgv") else "alpha": weight}
    options |= {"fidelity": fidelity, "bounds": bounds} | ({"delta": 0.08} if fidelity == "huber" else {})
    options |= {"epsilon": 0.02} if "huber" in model else {}
    options |= {"kernel": ASYMMETRIC_KERNEL} if blur == "blur" else {}
    options |= {"data_weight": MAP * (MAP > 0.8)} if extra == "holes" else {}
    f = COUNTS if fidelity == "kl" else sample_image(COUNTS.shape)
    f = f if extra == "colour" else f[0]
    best, result = minimum(f, **options), restore(f, **options, channel_axis=0 if extra == "colour" else None)
    assert result.status == "converged"
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert np.all(result.history["objective"] - result.history["gap"] <= best * (1 + 1e-6))
    low, high = Box(*(bounds or ())).limits
    assert low <= result.image.min() and result.image.max() <= high
    stop = {"name": "relative_gap", "every": 1}
    early = restore(f, **options, channel_axis=0 if extra == "colour" else None, stop=stop, tol=0, max_iter=25).history
    assert np.isfinite(early["gap"]).all() and np.all(early["objective"] - early["gap"] <= best * (1 + 1e-6))


@pytest.mark.parametrize("model", ["tv", "tgv", "hessian", "ictv", "anisotropic_tv", "huber_tv", "ctv", "mtgv"])
@pytest.mark.parametrize(("shape", "spacing"), [((30,), (0.5,)), ((5, 6, 5), (2.5, 1, 0.8))])
def test_signals_and_volumes_reach_cvxpys_minimum(model, shape, spacing):
    f = np.indices(shape).sum(0) // 6 * 0.3 + 0.1 * np.random.default_rng(0).standard_normal(shape)
    result = restore(f, model=model, sigma=0.1, spacing=spacing)
    best = minimum(f, model, spacing=spacing, **result.parameters)
    assert result.status == "converged"
    assert result.objective - result.gap <= best * (1 + 1e-6) and result.objective <= best * (1 + 1e-4)


@pytest.mark.parametrize(
    "functional",
    [
        *registry.names("functional"),
        Box(-0.5, None),
        Box(-0.1, 2.0),
        Quadratic(MAP[:5, :6]),
        Huber(MAP[:5, :6], 0.3),
        KullbackLeibler(0.7, 0.2, COUNTS[:, :5, :6]),
        Boxed(KullbackLeibler(1.0, 0.0, COUNTS[:, :5, :6]), Box(0.0, None)),
        Boxed(Absolute(0.5), Box(0.2, 3.0)),
    ],
    ids=lambda each: each if isinstance(each, str) else type(each).__name__,
)
def test_every_functional_passes_its_check(functional):
    check_functional(functional)


@pytest.mark.parametrize("name", [name for name in registry.names("operator") if name != "own"])
def test_every_operator_passes_its_check(name):
    check_operator(name, shape=(16, 16))


@dataclass(frozen=True)
class Pinball(Functional):
    """Errors above the data cost twice as much as those below. It has no conjugate."""

    def value(self, z):
        return float(np.maximum(2 * z, -z).sum())

    def prox(self, z, step):
        return z - np.clip(z, -step, 2 * step)


class CertifiedPinball(Pinball):
    def conjugate(self, s):
        return 0.0 if s.min() >= -1 and s.max() <= 2 else math.inf


def pinball_minimum(alpha):
    u = cp.Variable(F.shape)
    down = cp.vstack([u[1:] - u[:-1], np.zeros((1, F.shape[1]))])
    right = cp.hstack([u[:, 1:] - u[:, :-1], np.zeros((F.shape[0], 1))])
    variation = cp.sum(cp.norm(cp.vstack([cp.vec(down, "C"), cp.vec(right, "C")]), 2, axis=0))
    return cp.Problem(cp.Minimize(cp.sum(cp.maximum(2 * (u - F), F - u)) + alpha * variation)).solve(solver=cp.CLARABEL)


def test_a_data_term_of_ones_own_is_not_taken_for_l2():
    result, best = restore(F, model="tv", alpha=1.0, fidelity=CertifiedPinball()), pinball_minimum(1.0)
    assert result.status == "converged"
    assert result.objective - result.gap <= best * (1 + 1e-7) <= result.objective * (1 + 1e-6) <= best * (1 + 1e-4)


@pytest.mark.parametrize("solver", ["auto", "cp", "pdr"])
def test_without_a_conjugate_it_stops_on_residuals_and_says_so(solver):
    with pytest.warns(UserWarning, match="no certificate"):
        result = restore(F, model="tv", alpha=1.0, fidelity=Pinball(), solver=solver, max_iter=50_000)
    assert (result.status, result.gap, result.details["certificate"]) == ("converged", math.inf, "none")
    assert result.objective == pytest.approx(pinball_minimum(1.0), rel=1e-4)


def test_a_subclass_of_a_functional_does_not_inherit_its_formulas():
    class Skewed(Quadratic):
        value, prox = Pinball.value, Pinball.prox

    with pytest.warns(UserWarning, match="no certificate"):
        result = restore(F, model="tv", alpha=1.0, fidelity=Skewed())
    assert result.objective == pytest.approx(pinball_minimum(1.0), rel=1e-4)


@dataclass(frozen=True)
class Changed(TV):
    """A subclass of the problem, whose terms no longer say what it is."""

    def problem(self, f, presolve):
        given, other = super().problem(f, presolve), TV(alpha=self.alpha, fidelity="l1").problem(f, presolve)
        changed = {name: staticmethod(getattr(other, name)) for name in ("prox_f", "objective", "lower_bound")}
        return type("Other", (type(given),), changed)(f, given.unknown, given.data, given.regulariser)


@pytest.mark.parametrize("solver", ["auto", "cp", "dr", "pdr", "admm"])
def test_a_subclass_of_the_problem_is_taken_at_its_word(solver):
    result = restore(F, model=Changed(alpha=0.6), solver=solver, max_iter=30_000)
    assert result.objective == pytest.approx(minimum(F, "tv", alpha=0.6, fidelity="l1"), rel=1e-4)


@dataclass(frozen=True)
class Anisotropic(TV):
    def regulariser(self, u):
        return [Absolute(self.alpha).of(gradient(u))]


@pytest.mark.parametrize(
    "model",
    [Anisotropic(alpha=0.1), Changed(alpha=0.1), TV(alpha=0.1, bounds=(0, 1))],
    ids=["terms", "problem", "bounds"],
)
@pytest.mark.parametrize("solver", ["chambolle", "pdhg", "split_bregman", "cgtv", "surrogate", "pdrq", "skimage"])
def test_special_solvers_go_by_the_terms_and_give_their_reason(model, solver):
    with pytest.raises(InputError, match=r"it needs the regulariser|can't keep to bounds"):
        restore(F, model=model, solver=solver)


def test_a_plug_in_that_is_plain_tv_gets_the_special_solvers():
    @dataclass(frozen=True)
    class Mine(Penalised):
        alpha: Weight | None = None

        def regulariser(self, u):
            return [Lengths(self.alpha).of(gradient(u))]

    check_minimum("chambolle", model=Mine(alpha=0.1))


@pytest.mark.parametrize("excess", [1.1, 1.01, 1.002])
@pytest.mark.parametrize("solver", ["auto", "cp", "pdr"])
def test_a_lower_bound_that_is_too_high_is_an_error(solver, excess):
    @dataclass(frozen=True)
    class Boastful(Model):
        def problem(self, f, presolve):
            given = TV(alpha=0.1).problem(f, presolve)
            changed = {"lower_bound": staticmethod(lambda state: excess * given.lower_bound(state))}
            return type("Other", (type(given),), changed)(f, given.unknown, given.data, given.regulariser)

    with pytest.raises(InputError, match="lower bound"):
        restore(F, model=Boastful(), solver=solver)
    with pytest.raises(AssertionError, match="lower bound"):
        check_gap(solver, model=Boastful(), minimum=1.0)


def test_a_wrong_conjugate_is_found():
    class Careless(Pinball):
        def conjugate(self, s):
            return 0.0

    with pytest.raises(AssertionError, match="infinite there"):
        check_functional(Careless())
    with pytest.raises(InputError, match="lower bound"):
        restore(F, model="tv", alpha=1.0, fidelity=Careless(), solver="cp", stop={"name": "relative_gap", "every": 1})


def test_a_wrong_prox_and_a_wrong_adjoint_are_found():
    class Lazy(Pinball):
        def prox(self, z, step):
            return z - np.clip(z, -step, step)

    @dataclass(frozen=True, eq=False)
    class Shift(Operator):
        def forward(self, x):
            return np.roll(x, 1)

        adjoint = forward

    with pytest.raises(AssertionError, match="prox is wrong"):
        check_functional(Lazy())
    with pytest.raises(AssertionError, match="A\\*y"):
        check_operator(Shift())


@pytest.mark.parametrize(
    "options",
    [{"model": "tgv"}, {"model": "hessian"}, {"model": "tv", "fidelity": "l1", "kernel": ASYMMETRIC_KERNEL}],
)
def test_cp_refuses_steps_that_are_too_long_for_this_problem(options):
    with pytest.raises(InputError, match=r"‖K‖² is (12|64|9)\b"):
        restore(F, **options, solver={"name": "cp", "tau": 0.35, "sigma": 0.35})


def test_negative_counts_are_refused_with_advice():
    with pytest.raises(InputError, match=r"needs data of at least 0.*background"):
        restore(F - 0.3, model="tv", fidelity="kl")


def test_a_constraint_that_no_iterate_can_meet_is_refused():
    @dataclass(frozen=True)
    class Gentle(Penalised):
        def regulariser(self, u):
            return [Ball(0.1).of(gradient(u))]

    with pytest.raises(InputError, match="must hold a variable of its own"):
        restore(F, model=Gentle())


@dataclass(frozen=True)
class OldSolver:
    def accepts(self, traits):
        return traits.model == "tv" and traits.fidelity != "l1"

    def iterate(self, problem, start):
        return varexp.build("solver", "cp").iterate(problem, start)


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (F, {"bounds": (0, 1)}),
        (COUNTS[0], {"fidelity": "kl"}),
        (F, {"spacing": (1, 2)}),
        (F[0], {}),
        (F, {"operator": {"name": "downsample", "factor": 2}}),
    ],
)
def test_an_old_plug_in_is_offered_only_what_its_traits_describe(f, options):
    class Informed(OldSolver):
        reads_all_traits = True

    with pytest.raises(InputError, match="can't take the model"):
        restore(f, model="tv", alpha=0.1, solver=OldSolver(), **options)
    assert restore(f, model="tv", alpha=0.1, solver=Informed(), max_iter=3, **options).iterations == 3


def test_a_plug_ins_name_wins_only_over_a_newer_built_in():
    mine = dataclass(frozen=True)(type("Mine", (Anisotropic,), {}))
    try:
        varexp.register("model", "ictv")(mine)
        assert registry.lookup("model", "ictv") is mine
    finally:
        registry.withdraw("model", "ictv")
    with pytest.raises(InputError, match="already registered"):
        varexp.register("model", "tv")(mine)


def test_a_plug_ins_own_field_takes_the_keyword():
    @dataclass(frozen=True)
    class Spaced(Model):
        spacing: float = 1.0
        shape: str = "round"

        def problem(self, f, presolve):
            assert (self.spacing, self.shape) == (3.0, "square")
            return TV(alpha=0.1).problem(f, presolve)

    assert restore(F, model=Spaced, spacing=3, shape="square").status == "converged"
