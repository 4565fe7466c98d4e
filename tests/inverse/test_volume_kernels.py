"""The fused kernels for volumes give the iterates and the sums of the readable iteration."""

import numpy as np
import pytest

from varexp.kernels import threads
from varexp.kernels.image import energy as image_energy
from varexp.kernels.image.primal_rows import SCALED, SHRUNK, WEIGHTED
from varexp.kernels.image.workspace import Layout
from varexp.kernels.volume import energy, layout, sweep
from varexp.operators.operator import Grid
from varexp.registry import build
from varexp.result import State

SHAPE, SPACING, TAU, SIGMA, RHO = (21, 7, 5), (2.5, 1.0, 0.7), 0.1, 0.3, 1.7
RNG = np.random.default_rng(0)
MAP = RNG.uniform(0.5, 1.5, SHAPE)
CASES = {
    "grey": (None, {}, SCALED, 1 / (1 + TAU)),
    "coupled": (2, {}, SCALED, 1 / (1 + TAU)),
    "separate": (2, {"coupled": False}, SCALED, 1 / (1 + TAU)),
    "l1": (None, {"fidelity": "l1"}, SHRUNK, TAU),
    "maps": (None, {"data_weight": MAP}, WEIGHTED, 0),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("second_order", [False, True], ids=["tv", "tgv"])
@pytest.mark.parametrize(("count", "run"), [(1, 4096), (2, 8)], ids=["whole slices", "strips on two threads"])
def test_the_kernels_follow_the_definition(name, second_order, count, run, monkeypatch):
    monkeypatch.setattr(layout, "_RUN_BYTES", 8 * run)
    monkeypatch.setattr(threads, "_BYTES_PER_THREAD", 1)
    channels, fields, prox, s = CASES[name]
    grid, alpha = Grid(SHAPE, SPACING, channels), 0.1 * MAP[::-1] if name == "maps" else 0.1
    f = np.random.default_rng(1).random(grid.array_shape)
    weights = {"name": "tgv", "alpha1": alpha, "alpha0": 0.05} if second_order else {"name": "tv", "alpha": alpha}
    problem = build("model", weights, **fields).for_grid(grid).problem(f, None).with_backend("numpy")
    x, y, _ = problem.start()
    for _ in range(11):
        new = problem.prox_f(x - TAU * problem.adjoint(y), TAU)
        x, y = x + RHO * (new - x), y + RHO * (problem.prox_g_star(y + SIGMA * problem.forward(2 * new - x), SIGMA) - y)

    planes = Layout(u=0, v=1, p=4, q=7, u_bar=13, v_bar=14) if second_order else Layout(u=0, p=1, u_bar=4)
    maps = alpha, 0.05, fields.get("data_weight", 1.0)
    space = layout.allocate(f, SPACING, planes, 2 * len(x) + len(y), fields.get("coupled", True), maps)
    layout.view(space, 0, 1, f.shape)[0] = f
    term = image_energy.ABSOLUTE if name == "l1" else image_energy.QUADRATIC
    with threads.using_threads(count):
        for iterations in (6, 5):  # The sums in between must leave the iterates alone.
            sweep.sweep(space, prox, np.tile([TAU, TAU, SIGMA, SIGMA, RHO, s], (iterations, 1)))
            objective, dual = energy.primal_sums(space, 0, term).sum(), energy.dual_sums(space, term, np.zeros(2))
    np.testing.assert_allclose(layout.view(space, 0, len(x) + len(y), f.shape), np.concatenate([x, y]), atol=1e-12)
    assert objective == pytest.approx(problem.objective(x), rel=1e-12)
    if name != "l1":
        scale, (pairing, squares, *_) = max(dual[:, 2:].max(), 1) ** -0.5, dual.sum(axis=0)
        assert -scale * pairing - scale**2 * squares / 2 == pytest.approx(problem.lower_bound(State(x, y)), rel=1e-9)


def test_the_weighted_step_keeps_to_bounds():
    f = np.random.default_rng(1).random(SHAPE)
    space = layout.allocate(f, SPACING, Layout(u=0, p=1, u_bar=4), 5, False, (0.1, 0.1, 1.0), limits=(0.3, 0.6))
    layout.view(space, 0, 1, f.shape)[0] = f
    sweep.sweep(space, WEIGHTED, np.array([[TAU, TAU, SIGMA, SIGMA, 1.0, 0.0]]))
    np.testing.assert_allclose(layout.view(space, 0, 1, f.shape)[0], f.clip(0.3, 0.6), atol=1e-15)
