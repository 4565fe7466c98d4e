import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage

from varexp.operators import matrices, poisson, projections
from varexp.operators.backend import COMPILED, NUMPY
from varexp.operators.convolution import Convolution
from varexp.operators.functionals import Absolute, Ball, MixedBall, MixedNorm, Quadratic

sides = st.integers(1, 9)
shapes = st.tuples(sides, sides) | st.tuples(st.just(3), sides, sides)
generators = st.integers(0, 2**32).map(np.random.default_rng)


def test_differences_are_forward_and_zero_at_the_end():
    down, right = NUMPY.gradient(np.array([[1.0, 2, 4], [0, 5, 5]]))
    assert down.tolist() == [[-1, 3, 1], [0, 0, 0]]
    assert right.tolist() == [[1, 2, 0], [5, 0, 0]]


def test_the_off_diagonal_of_e_counts_twice():
    shear = np.stack([np.tile(np.arange(3.0), (3, 1)), np.zeros((3, 3))])  # e₁₂ = ½
    assert projections.magnitude(NUMPY.symmetrised(shear))[0, 0] == pytest.approx(np.sqrt(2 * 0.5**2))


@given(shapes, generators)
def test_adjoints_matrices_and_compiled_loops_agree(shape, rng):
    u, v, q = (rng.standard_normal(prefix + shape) for prefix in [(), (2,), (3,)])
    for name, x, y in [("gradient", u, v), ("symmetrised", v, q)]:
        matrix = getattr(matrices, f"{name}_matrix")(shape)
        for backend in (NUMPY, COMPILED):
            assert_allclose(getattr(backend, name)(x).ravel(), matrix @ x.ravel(), atol=1e-12)
            assert_allclose(getattr(backend, f"{name}_adjoint")(y).ravel(), matrix.T @ y.ravel(), atol=1e-12)


@given(shapes, generators, st.booleans(), st.booleans())
def test_pointwise_projection(shape, rng, coupled, use_map):
    z = rng.standard_normal((2, *shape))
    radius = rng.random(shape[-2:]) * (rng.random(shape[-2:]) > 0.2) if use_map else 0.7
    projected = NUMPY.project_pointwise(z, radius, coupled)
    assert_allclose(projections.magnitude(projected, coupled), np.minimum(projections.magnitude(z, coupled), radius))
    assert_allclose(COMPILED.project_pointwise(z, radius, coupled), projected, atol=1e-12)


@pytest.mark.parametrize("radius", [0, 0.3, 12, 1000])
def test_projection_onto_the_mixed_ball_is_cvxpys(radius):
    z = np.random.default_rng(0).standard_normal((2, 4, 5)).round(1)  # with ties
    x = cp.Variable((2, 20))
    inside = cp.sum(cp.norm(x, 2, axis=0)) <= radius
    cp.Problem(cp.Minimize(cp.sum_squares(x - z.reshape(2, -1))), [inside]).solve(solver=cp.CLARABEL)
    assert_allclose(projections.project_mixed_ball(z, radius).reshape(2, -1), x.value, atol=1e-4)


@given(generators, st.floats(0, 1), st.floats(0, 3))
def test_the_threshold_is_exact_from_any_guess(rng, share, guess):
    lengths = rng.exponential(size=50)
    threshold = projections.simplex_threshold(lengths, share * lengths.sum(), guess)
    assert np.maximum(lengths - threshold, 0).sum() == pytest.approx(share * lengths.sum(), abs=1e-10)


@given(generators, st.floats(0.01, 10))
def test_proximal_maps_meet_fenchel_young_with_equality(rng, step):
    """φ(x) + φ*(s) = ⟨x, s⟩ holds just if s is a subgradient at x, which defines the proximal map."""
    f, weight = rng.standard_normal((2, 4, 5)), rng.random((4, 5))
    z = 3 * rng.standard_normal(f.shape)
    for term in [Quadratic(f, weight), Absolute(f, weight), Ball(f, 2.0), MixedNorm(weight), MixedBall(4.0)]:
        x = term.prox(z, step)
        s = (z - x) / step
        assert_allclose(term.feasible(x), x, atol=1e-10)
        assert term.dual_scale(s) == pytest.approx(1)
        assert term.value(x) + term.conjugate(s) == pytest.approx(np.vdot(x, s), abs=1e-8)
        assert_allclose(term.prox_conjugate(z / step, 1 / step), s, atol=1e-9)


@given(generators, st.integers(1, 6), st.integers(1, 7), st.sampled_from([("periodic", "wrap"), ("mirror", "reflect")]))
def test_convolution_is_scipys(rng, rows, columns, boundary):
    kernel, (u, r) = rng.standard_normal((rows, columns)), rng.standard_normal((2, 6, 7))
    blur = Convolution(kernel, u.shape, boundary[0])
    assert_allclose(blur.forward(u), ndimage.convolve(u, kernel, mode=boundary[1]), atol=1e-12)
    assert np.vdot(blur.forward(u), r) == pytest.approx(np.vdot(u, blur.adjoint(r)))
    matrix = np.array([blur.forward(one).ravel() for one in np.eye(42).reshape(-1, 6, 7)])
    assert np.linalg.norm(matrix, 2) <= blur.norm * (1 + 1e-12)


@given(shapes, generators)
def test_poisson_solves_are_exact(shape, rng):
    s = rng.standard_normal(shape)
    s -= s.mean((-2, -1), keepdims=True)
    assert_allclose(NUMPY.gradient_adjoint(poisson.solve_gradient_adjoint(s)), s, atol=1e-10)
    assert_allclose(NUMPY.gradient_adjoint(NUMPY.symmetrised_adjoint(poisson.solve_hessian_adjoint(s))), s, atol=1e-10)
