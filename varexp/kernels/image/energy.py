"""The sums behind the objective and the lower bound, each in one pass over a workspace.

Terms are computed in the workspace's type and added in float64, row by row, so the number of threads changes nothing.
Each kind of model gets a kernel of its own, in which the code for the other kinds is never compiled.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from varexp.kernels.image.dual_rows import symmetrised
from varexp.kernels.image.primal_rows import symmetrised_adjoint
from varexp.kernels.image.workspace import (
    ABSENT,
    HIGH,
    LOW,
    ROUNDING,
    Workspace,
    below,
    line,
    row_count,
    weight_line,
)
from varexp.kernels.jit import inline, kernel
from varexp.kernels.pointwise import (
    Line,
    across_adjoint,
    as_integers,
    ball_factor,
    clear,
    clip,
    difference_adjoint,
    pointer,
)
from varexp.result import Array

# What a data term is, for these sums.
# A boxed one is restricted to a finite range, so that its conjugate is finite everywhere.
QUADRATIC, ABSOLUTE, BOXED_QUADRATIC, BOXED_ABSOLUTE, BOXED_HUBER, BOXED_POISSON = range(6)

# The columns of `dual_sums`. With s = −∇*p, the conjugate of a data term follows from the first three.
PAIRING, SQUARES, DATA_EXCESS, FIRST_EXCESS = range(4)


@inline
def weighted_lengths(squares: Array, weight: Line) -> float:
    """Σ weight·√squares. The squares are cleared for their next use."""
    total = 0.0
    for j in range(len(squares)):
        total += weight[j] * np.sqrt(squares[j])
        squares[j] = 0
    return total


@inline
def _huber(size: float, width: float) -> float:
    within = min(size, width)
    return within * within / (width + width) + (size - within)


@inline
def _first_order_value(space: Workspace, i: int, squares: Array, rounded: bool) -> float:
    alpha = weight_line(space.alpha1, i)
    if not rounded:
        return weighted_lengths(squares, alpha)
    total, width = 0.0, space.options[ROUNDING] * alpha[0]
    for j in range(len(squares)):
        total += alpha[j] * _huber(np.sqrt(squares[j]), width)
        squares[j] = 0
    return total


@inline
def _add_first_order(
    space: Workspace, i: int, c: int, image: int, squares: Array, has_image: bool, anisotropic: bool
) -> None:
    """Add |∇u − v|², or |∇f − v|² if there is no u."""
    at, interior = space.layout, weight_line(space.interior, 0)
    field = at.v if at.v != ABSENT else at.v_bar
    v1, v2 = line(space, i, c, field), line(space, i, c, field + 1)
    if not has_image:
        g1, g2 = line(space, i, c, at.f), line(space, i, c, at.f + 1)
        for j in range(len(squares)):
            squares[j] += (g1[j] - v1[j]) ** 2 + (g2[j] - v2[j]) ** 2
        return
    if field == ABSENT:
        v1 = v2 = line(space, -1, 0, 0)
    u, u_below = line(space, i, c, image), line(space, below(space, i), c, image)
    if anisotropic:
        for j in range(len(squares)):
            squares[j] += (abs(u_below[j] - u[j] - v1[j]) + abs(interior[j] * (u[j + 1] - u[j]) - v2[j])) ** 2
        return
    for j in range(len(squares)):
        squares[j] += (u_below[j] - u[j] - v1[j]) ** 2 + (interior[j] * (u[j + 1] - u[j]) - v2[j]) ** 2


@inline
def _add_second_order(space: Workspace, i: int, c: int, squares: Array) -> None:
    """Add |Ev|²."""
    at, root_half, next_row = space.layout, space.planes.dtype.type(0.5**0.5), below(space, i)
    v1, v1_below = line(space, i, c, at.v), line(space, next_row, c, at.v)
    v2, v2_below = line(space, i, c, at.v + 1), line(space, next_row, c, at.v + 1)
    v1[space.width], v2[space.width] = v1[space.width - 1], v2[space.width - 1]
    for j in range(len(squares)):
        e1, e2, e3 = symmetrised(v1, v1_below, v2, v2_below, root_half, j)
        squares[j] += e1 * e1 + e2 * e2 + e3 * e3


@inline
def data_value(u: Line, f: Line, weight: Line, count: int, term: int) -> float:
    absolute, total = term in (ABSOLUTE, BOXED_ABSOLUTE), 0.0
    for j in range(count):
        total += weight[j] * (abs(u[j] - f[j]) if absolute else (u[j] - f[j]) ** 2)
    return total if absolute else total / 2


@inline
def _divergence(mean: float, count: float) -> float:
    """In float64, since the three terms nearly cancel."""
    m, f = np.float64(mean), np.float64(count)
    return m - f - (f * np.log(m / f) if f > 0 else 0.0)


@inline
def _curved_value(u: Line, f: Line, weight: Line, count: int, term: int, parameter: float) -> float:
    total = 0.0
    if term == BOXED_HUBER:
        for j in range(count):
            total += weight[j] * _huber(abs(u[j] - f[j]), parameter)
    else:
        for j in range(count):
            total += weight[j] * _divergence(np.float64(u[j]) + parameter, f[j])
    return total


@kernel
def keep_feasible(space: Workspace, scale: float, term: int, box: Array, first: int, last: int) -> None:
    """Keep in ū the image f + scale·(u − f), inside its bounds. Under positive counts its mean stays positive."""
    at, real = space.layout, space.planes.dtype.type
    tiny, shift = (real(1e-7), box[2]) if term == BOXED_POISSON else (real(0), real(np.inf))
    for i in range(first, last):
        for c in range(space.planes.shape[1]):
            u, f, out = line(space, i, c, at.u), line(space, i, c, at.f), line(space, i, c, at.u_bar)
            for j in range(space.width):
                new = max(u[j] + real(scale - 1) * (u[j] - f[j]), tiny * f[j] - shift)
                out[j] = clip(new, space.options[LOW], space.options[HIGH])


def _kind(space: Workspace) -> tuple[bool, bool, bool, bool]:
    """Whether there is a u, whether there is a v, and whether the first term is anisotropic, or Huber's."""
    return space.layout.u != ABSENT, space.layout.v != ABSENT, space.anisotropic, bool(space.options[ROUNDING])


@cache
def _primal_kernel(
    term: int, has_image: bool, has_field: bool, anisotropic: bool, rounded: bool
) -> Callable[..., None]:
    @kernel
    def primal_rows(
        space: Workspace, image: int, box: Array, first_order: Array, second_order: Array, sums: Array,
        first: int, last: int,
    ) -> None:  # fmt: skip
        channels = space.planes.shape[1]
        for i in range(first, last):
            for c in range(channels):
                if has_image:
                    u, f = line(space, i, c, image), line(space, i, c, space.layout.f)
                    if term >= BOXED_HUBER:
                        sums[i, 0] += _curved_value(u, f, weight_line(space.data_weight, i), space.width, term, box[2])
                    else:
                        sums[i, 0] += data_value(u, f, weight_line(space.data_weight, i), space.width, term)
                _add_first_order(space, i, c, image, first_order, has_image, anisotropic)
                if has_field:
                    _add_second_order(space, i, c, second_order)
                if c == channels - 1 or not space.coupled:
                    sums[i, 1] += _first_order_value(space, i, first_order, rounded)
                    if has_field:
                        sums[i, 2] += weighted_lengths(second_order, weight_line(space.alpha0, i))

    return primal_rows


def primal_sums(space: Workspace, image: int, term: int, box: Array, sums: Array, first: int, last: int) -> None:
    """For each row: the data term, Σ α₁|∇u − v| and Σ α₀|Ev|, where u is the plane `image`."""
    first_order, second_order = np.zeros((2, space.width), space.planes.dtype)
    _primal_kernel(term, *_kind(space))(space, image, box, first_order, second_order, sums, first, last)


@inline
def _kept(rows: Array, i: int, c: int, component: int) -> Line:
    """A line of `rows`, which keeps a field's last two rows. Its axes are (row, channel, component, 1 + column)."""
    _, channels, count, stride = rows.shape
    return pointer(rows, (((i & 1) * channels + c) * count + component) * stride + 1)


@inline
def _keep_projected(
    space: Workspace, i: int, plane: int, radius: Line, rows: Array, squares: Array, anisotropic: bool
) -> None:
    """Keep row i of a dual variable, projected onto its balls, which relaxation makes it leave."""
    channels, one = space.planes.shape[1], space.planes.dtype.type(1)
    group = channels if space.coupled else 1
    if anisotropic:
        for c in range(channels):
            for k in range(rows.shape[2]):
                source, target = line(space, i, c, plane + k), _kept(rows, i, c, k)
                for j in range(len(squares)):
                    target[j] = clip(source[j], -radius[j], radius[j])
        return
    for start in range(0, channels, group):
        clear(pointer(squares, 0), len(squares))
        for c in range(start, start + group):
            for k in range(rows.shape[2]):
                source = line(space, i, c, plane + k)
                for j in range(len(squares)):
                    squares[j] += source[j] * source[j]
        for j in range(len(squares)):
            squares[j] = ball_factor(squares[j], radius[j], one)
        for c in range(start, start + group):
            for k in range(rows.shape[2]):
                source, target = line(space, i, c, plane + k), _kept(rows, i, c, k)
                for j in range(len(squares)):
                    target[j] = squares[j] * source[j]


@inline
def largest_excess(squares: Array, limit: Line) -> float:
    """The largest squares/limit², as long as that is positive."""
    for j in range(len(squares)):
        squares[j] = squares[j] / (limit[j] * limit[j]) if squares[j] > 0 else squares[j]
    # Non-negative floats are ordered like their bits, and a maximum of integers vectorises.
    bits = as_integers(squares)
    largest = bits[0]
    for j in range(len(squares)):
        largest = bits[j] if bits[j] > largest else largest
    bits[0] = largest if largest > 0 else 0
    return float(squares[0])


@inline
def _keep_symmetrised_adjoint(space: Workspace, i: int, q: Array, p: Array, squares: Array) -> float:
    """Keep row i of p = E*q. Returns the largest |p|²/α₁²."""
    real, channels, interior = space.planes.dtype.type, space.planes.shape[1], weight_line(space.interior, 0)
    has_below, root_half, excess = real(i < row_count(space) - 1), real(0.5**0.5), 0.0
    clear(pointer(squares, 0), len(squares))
    for c in range(channels):
        q1_above, q3_above = _kept(q, i - 1, c, 0), _kept(q, i - 1, c, 2)
        q1, q2, q3, p1, p2 = (
            _kept(q, i, c, 0),
            _kept(q, i, c, 1),
            _kept(q, i, c, 2),
            _kept(p, i, c, 0),
            _kept(p, i, c, 1),
        )
        for j in range(len(squares)):
            p1[j], p2[j] = symmetrised_adjoint(q1_above, q1, q2, q3_above, q3, interior, has_below, root_half, j)
        for j in range(len(squares)):
            squares[j] += p1[j] * p1[j] + p2[j] * p2[j]
        if c == channels - 1 or not space.coupled:
            excess = max(excess, largest_excess(squares, weight_line(space.alpha1, i)))
            clear(pointer(squares, 0), len(squares))
    return excess


@inline
def _field_pairing(space: Workspace, i: int, c: int, p: Array, plane: int) -> float:
    p1, p2, g1, g2 = _kept(p, i, c, 0), _kept(p, i, c, 1), line(space, i, c, plane), line(space, i, c, plane + 1)
    total = 0.0
    for j in range(space.width):
        total += p1[j] * g1[j] + p2[j] * g2[j]
    return total


@inline
def _add_data_sums(
    space: Workspace, i: int, c: int, p: Array, term: int, box: Array, s: Array, sums: Array, rounded: bool
) -> None:
    real, interior = space.planes.dtype.type, weight_line(space.interior, 0)
    p1_above, p1, p2 = _kept(p, i - 1, c, 0), _kept(p, i, c, 0), _kept(p, i, c, 1)
    f, weight = line(space, i, c, space.layout.f), weight_line(space.data_weight, i)
    has_below = real(i < row_count(space) - 1)
    for j in range(len(s)):
        s[j] = -(difference_adjoint(p1_above, p1, has_below, j) + across_adjoint(p2, interior, j))
    add_conjugate_sums(s, f, weight, line(space, 0, c, space.layout.f)[0], term, box, sums)
    if rounded:  # The conjugate of Huber-TV is ε|p|²/2α.
        squares = 0.0
        for j in range(len(s)):
            squares += p1[j] * p1[j] + p2[j] * p2[j]
        sums[PAIRING] += space.options[ROUNDING] * squares / 2


@inline
def add_conjugate_sums(s: Array, f: Line, weight: Line, offset: float, term: int, box: Array, sums: Array) -> None:
    """s sums to 0, so any `offset` may be taken off f. That keeps the rounding of s from being multiplied by it."""
    real = s.dtype.type
    zero, low, high, pairing, rest = real(0), box[0], box[1], 0.0, 0.0
    for j in range(len(s)):
        pairing += s[j] * (f[j] - offset)
    if term == QUADRATIC:
        for j in range(len(s)):
            rest += s[j] * s[j] / weight[j] if s[j] != 0 else zero
    elif term == BOXED_QUADRATIC:
        for j in range(len(s)):
            move = clip(s[j] / weight[j] if s[j] != 0 else zero, low - f[j], high - f[j])
            pairing += move * (s[j] - real(0.5) * weight[j] * move)
    elif term == BOXED_ABSOLUTE:
        for j in range(len(s)):
            surplus = s[j] - clip(s[j], -weight[j], weight[j])
            nearest = clip(f[j], low, high)
            move = (high if surplus > 0 else low if surplus < 0 else nearest) - f[j]
            pairing += move * s[j] - weight[j] * abs(move)
    elif term == BOXED_HUBER:
        for j in range(len(s)):
            inside = box[2] * s[j] / weight[j] if s[j] != 0 else zero
            move = high - f[j] if s[j] > weight[j] else low - f[j] if s[j] < -weight[j] else inside
            move = clip(move, low - f[j], high - f[j])
            pairing += move * s[j] - weight[j] * _huber(abs(move), box[2])
    elif term == BOXED_POISSON:
        for j in range(len(s)):
            room = np.float64(weight[j]) - s[j]
            best = clip(weight[j] * f[j] / room - box[2], np.float64(low), np.float64(high)) if room > 0 else high
            pairing += (best - f[j]) * s[j] - weight[j] * _divergence(best + box[2], f[j])
    else:
        for j in range(len(s)):
            s[j] *= s[j]
        sums[DATA_EXCESS] = max(sums[DATA_EXCESS], largest_excess(s, weight))
    sums[PAIRING] += pairing
    sums[SQUARES] += rest


@cache
def _dual_kernel(term: int, has_image: bool, has_field: bool, anisotropic: bool, rounded: bool) -> Callable[..., None]:
    @kernel
    def dual_rows(
        space: Workspace, box: Array, p: Array, q: Array, buffer: Array, sums: Array, first: int, last: int
    ) -> None:
        at = space.layout
        for i in range(first - 2 if first > 2 else 0, last):  # The two rows before a band fill the kept rows.
            excess = 0.0
            if has_field:
                _keep_projected(space, i, at.q, weight_line(space.alpha0, i), q, buffer, anisotropic)
                excess = _keep_symmetrised_adjoint(space, i, q, p, buffer)
            else:
                _keep_projected(space, i, at.p, weight_line(space.alpha1, i), p, buffer, anisotropic)
            if i < first:
                continue
            sums[i, FIRST_EXCESS] = excess
            for c in range(space.planes.shape[1]):
                if has_image:
                    _add_data_sums(space, i, c, p, term, box, buffer, sums[i], rounded)
                    if not has_field and at.v_bar != ABSENT:
                        sums[i, PAIRING] += _field_pairing(space, i, c, p, at.v_bar)
                else:
                    sums[i, PAIRING] -= _field_pairing(space, i, c, p, at.f)

    return dual_rows


def dual_sums(space: Workspace, term: int, box: Array, sums: Array, first: int, last: int) -> None:
    """For each row, at the projected dual point, with p = E*q if there is a q, and with s = −∇*p:

    PAIRING is ⟨s, f⟩ + ⟨p, g⟩, or −⟨p, ∇f⟩ if there is no u. `box` holds the range of a boxed term, whose whole
    conjugate replaces ⟨s, f⟩, and then Huber's δ or the background.
    SQUARES is Σ s²/weight. The excesses are the largest s²/weight² and |p|²/α₁².
    """
    channels, dtype = space.planes.shape[1], space.planes.dtype
    p, q = np.zeros((2, channels, 2, space.width + 1), dtype), np.zeros((2, channels, 3, space.width + 1), dtype)
    _dual_kernel(term, *_kind(space))(space, box, p, q, np.empty(space.width, dtype), sums, first, last)
