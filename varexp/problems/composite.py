"""The one problem class: a sum of terms."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from varexp.errors import InputError
from varexp.functionals.ball import Ball
from varexp.functionals.box import Box, Boxed
from varexp.functionals.functional import Functional, Term
from varexp.functionals.least_squares import LeastSquares
from varexp.functionals.quadratic import Quadratic
from varexp.operators.backend import Backend, using_backend
from varexp.operators.convolution import Window
from varexp.operators.expressions import Sums, Variable
from varexp.operators.operator import Grid, Operator, Sparse
from varexp.operators.projections import norm
from varexp.problems import scales
from varexp.problems.blocks import Blocks, stacked_matrix
from varexp.problems.certificate.feasibility import feasible_values
from varexp.problems.certificate.lower_bound import LowerBound
from varexp.problems.forward_backward import ForwardBackward
from varexp.problems.problem import Problem, contrast
from varexp.result import Array, State


@dataclass(frozen=True, eq=False)
class Composite(Problem):
    """min data + Σ regulariser over all variables, with `unknown` inside `box`.

    A term of a bare variable belongs to F, and any other to G. x holds `unknown` and then the other variables, in the
    order in which the terms name them. y holds the duals of the terms in G, the regulariser's first.
    """

    observed: Array
    unknown: Variable
    data: Term
    regulariser: tuple[Term, ...]
    box: Box | None = None
    split: Literal["plain", "implicit", "dual"] = "plain"
    """With "implicit", a quadratic data term belongs to F together with its operator. With "dual", F is 0."""
    backend: Backend = "compiled"
    window: Window = (...,)
    """The part of `unknown` that is the image. Under a free border, the rest is a margin around it."""

    @property
    def f(self) -> Array:
        return self.observed

    @property
    def grid(self) -> Grid:
        return self.unknown.grid

    @property
    def terms(self) -> tuple[Term, ...]:
        return (*self.regulariser, self.data)

    @cached_property
    def variables(self) -> list[Variable]:
        named = (part.variable for term in self.terms for part in term.argument.parts())
        return list(dict.fromkeys([self.unknown, *named]))

    @cached_property
    def operator(self) -> Operator | None:
        """The A of the data term, unless that takes the unknown itself."""
        return None if self.data.argument is self.unknown else self.data.argument.parts()[0].operator

    @cached_property
    def _sides(self) -> tuple[dict[Variable, Functional], list[Term]]:
        direct: dict[Variable, Functional] = {}
        others = list(self.terms)
        if self.split == "dual":
            return direct, others + ([] if self.box is None else [Term(self.box, self.unknown)])
        if self.split == "implicit":
            direct[self.unknown] = self.least_squares  # type: ignore[assignment]
            others.pop()
        elif self.operator is None and (self.box is None or self.data.functional.separable):
            direct[self.unknown] = self.data.functional if self.box is None else Boxed(self.data.functional, self.box)
            others.pop()
        elif self.box is not None:
            direct[self.unknown] = self.box
        for term in list(others):
            if isinstance(term.argument, Variable) and term.argument not in direct and len(others) > 1:
                direct[term.argument] = term.functional
                others.remove(term)
        return direct, others

    @property
    def direct(self) -> dict[Variable, Functional]:
        """F, as one functional for some of the variables."""
        return self._sides[0]

    @property
    def dualised(self) -> list[Term]:
        """The terms of G."""
        return self._sides[1]

    @cached_property
    def primal(self) -> Blocks:
        return Blocks([variable.shape for variable in self.variables], self.grid)

    @cached_property
    def dual(self) -> Blocks:
        return Blocks([term.argument.shape for term in self.dualised], self.grid)

    def values(self, x: Array) -> dict[Variable, Array]:
        return dict(zip(self.variables, self.primal.views(x), strict=True))

    @cached_property
    def couplings(self) -> Array:
        """Bounds on the norms of K's blocks, with a row for each term of G and a column for each variable."""
        return np.array([[term.argument.gain(variable) for variable in self.variables] for term in self.dualised])

    @cached_property
    def norm_squared(self) -> float:
        """The regulariser's share is rounded up to two digits. That gives the customary 8 for TV, and 12 for TGV."""
        own = np.array([term in self.regulariser for term in self.dualised])
        share = float(np.linalg.norm(self.couplings[own], 2)) ** 2 if own.any() else 0.0
        digit = 10.0 ** (math.floor(math.log10(share)) - 1) if share else 1.0
        return float(f"{math.ceil(share / digit - 1e-9) * digit:.2g}") + float(np.square(self.couplings[~own]).sum())

    def forward(self, x: Array) -> Array:
        y, values = np.empty(self.dual.shape, x.dtype), self.values(x)
        with using_backend(self.backend):
            for term, out in zip(self.dualised, self.dual.views(y), strict=True):
                term.argument.value_into(values, out)
        return y

    def adjoint(self, y: Array) -> Array:
        x = np.empty(self.primal.shape, y.dtype)
        sums = Sums(self.values(x))
        with using_backend(self.backend):
            for term, block in zip(self.dualised, self.dual.views(y), strict=True):
                term.argument.pull_back(block, sums)
        for variable in sums.untouched:
            sums.arrays[variable][...] = 0
        return x

    def prox_f(self, x: Array, tau: float) -> Array:
        with using_backend(self.backend):
            blocks = [
                self.direct[each].prox(z, tau) if each in self.direct else z for each, z in self.values(x).items()
            ]
        return _own(self.primal.joined(blocks, x.dtype), x)

    def prox_g_star(self, y: Array, sigma: float) -> Array:
        with using_backend(self.backend):
            pairs = zip(self.dualised, self.dual.views(y), strict=True)
            blocks = [term.functional.prox_conjugate(s, sigma) for term, s in pairs]
        return _own(self.dual.joined(blocks, y.dtype), y)

    def feasible(self, x: Array) -> Array:
        return self.primal.joined(list(feasible_values(self.plain, self.values(x)).values()), x.dtype)

    def image(self, x: Array) -> Array:
        """A stage whose unknown is no image leaves the image as it is."""
        if self.unknown.shape != self.grid.array_shape:
            return self.f
        return feasible_values(self.plain, self.values(x))[self.unknown][self.window]

    def objective(self, x: Array) -> float:
        values = feasible_values(self.plain, self.values(x))
        penalties = (term for term in self.terms if not term.functional.constraint)
        return float(sum(term.functional.value(term.argument.value(values)) for term in penalties))

    @cached_property
    def bound(self) -> LowerBound:
        return LowerBound(self) if self.split == "plain" else self.plain.bound

    def lower_bound(self, state: State) -> float:
        return self.bound.at(self.plain.with_duals(state))

    @cached_property
    def plain_image(self) -> Array:
        """The data, or the operator's reconstruction from them."""
        return self.f if self.operator is None else self.operator.plain(self.f)

    @cached_property
    def first_guess(self) -> Array:
        """Where the unknown starts: at the data, or at a plain reconstruction from them."""
        if self.unknown.shape != self.grid.array_shape:
            return np.broadcast_to(self.f.dtype.type(0), self.unknown.shape)
        guess = self.plain_image.astype(self.f.dtype, copy=False)
        if type(ball := self.data.uncentred) is Ball and self.operator is None:
            flat = np.broadcast_to(guess.mean(self.grid.pixel_axes, keepdims=True), guess.shape)
            if norm(flat - guess) < ball.radius:  # Nothing is smoother than a flat image.
                return flat
        return guess if self.box is None else self.box.feasible(guess)

    def start(self) -> State:
        dtype, zero = self.f.dtype, self.f.dtype.type(0)
        values = {variable: np.broadcast_to(zero, variable.shape) for variable in self.variables}
        values[self.unknown] = self.first_guess
        return State(self.primal.joined(list(values.values()), dtype), np.broadcast_to(zero, self.dual.shape))

    def adopt(self, state: State) -> State:
        regulariser = sum(math.prod(term.argument.shape) for term in self.dualised if term in self.regulariser)
        if state.x.shape != self.primal.shape or state.y.size < regulariser:
            return self.start()
        x, y, _ = self.with_duals(state)
        return State(np.asarray(x, self.f.dtype), np.asarray(y, self.f.dtype))

    def with_duals(self, state: State) -> State:
        """The state with the y of this form, from that of another `split`. A missing dual follows from x."""
        if state.y.shape == self.dual.shape:
            return state
        given, blocks, values = state.y.ravel(), [], self.values(state.x)
        for term in self.dualised:
            if given.size >= (size := math.prod(term.argument.shape)):
                blocks.append(given[:size].reshape(term.argument.shape))
            elif term.functional.lipschitz < math.inf:
                blocks.append(term.functional.gradient(term.argument.value(values)))
            else:
                blocks.append(np.zeros(term.argument.shape, given.dtype))
            given = given[size:]
        return State(state.x, self.dual.joined(blocks, given.dtype))

    @cached_property
    def least_squares(self) -> LeastSquares | None:
        """The data term with its operator, if that has a proximal map in closed form."""
        quadratic, operator = self.data.uncentred, self.operator
        if type(quadratic) is not Quadratic or np.ndim(quadratic.w) or not quadratic.w or self.box is not None:
            return None
        if operator is None or operator.spectrum is None or self.data.centre is None:
            return None
        if any(term.argument is self.unknown for term in self.regulariser):  # That term has taken F's place.
            return None
        return LeastSquares(operator, self.data.centre, float(quadratic.w))

    @cached_property
    def plain(self) -> "Composite":
        return self if self.split == "plain" else replace(self, split="plain")

    @cached_property
    def implicit(self) -> "Composite":
        """The form with the data term's operator inside F, if there is one. Otherwise this form."""
        if self.split == "implicit" or self.least_squares is None:
            return self
        form = replace(self, split="implicit")
        vars(form).update(plain=self.plain, least_squares=self.least_squares)
        return form

    @cached_property
    def forward_backward(self) -> ForwardBackward:
        return ForwardBackward(self)

    @cached_property
    def data_lipschitz(self) -> float:
        return self.data.functional.lipschitz * self.data.argument.gain() ** 2

    def data_gradient(self, u: Array) -> Array:
        return self.forward_backward.gradient(u)

    def prox_regulariser(self, u: Array, step: float, iterations: int | None = None) -> Array:
        return self.forward_backward.prox(u, step, iterations)

    def without_data_term(self) -> "Composite":
        return self.forward_backward.rest

    def with_backend(self, backend: Backend) -> Self:
        return replace(self, backend=backend)

    @property
    def strong_convexity(self) -> float:
        return min(self.direct[each].strong_convexity if each in self.direct else 0.0 for each in self.variables)

    @cached_property
    def contrast(self) -> float:
        return contrast(self.plain_image, self.grid.axes)

    @cached_property
    def dual_sizes(self) -> dict[Term, float]:
        """What `scales.dual_size` has found."""
        return {}

    def balanced_tau(self) -> float:
        return scales.balanced_tau(self)

    @property
    def has_matrix(self) -> bool:
        return all(part.operator.has_matrix for term in self.dualised for part in term.argument.parts())

    def matrix(self) -> Sparse:
        if (matrix := stacked_matrix([term.argument for term in self.dualised], self.variables)) is None:
            raise InputError("This solver needs K as a sparse matrix, and one of the operators has none.")
        return matrix


def _own(result: Array, argument: Array) -> Array:
    """Solvers work in place on what a proximal map returns."""
    return result.copy() if np.may_share_memory(result, argument) else result
