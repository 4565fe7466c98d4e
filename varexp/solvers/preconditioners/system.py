"""The linear equation that a Douglas–Rachford solver meets in each iteration."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from varexp.errors import InputError
from varexp.operators.convolution import Convolution
from varexp.operators.gradient import Gradient
from varexp.operators.operator import Identity, Sparse
from varexp.operators.symmetrised import Hessian, SymmetrisedGradient
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.problems.structure import recognise
from varexp.result import Array


class Block(NamedTuple):
    """shift·I + μD*D for one component of x, where D takes the first or second derivatives."""

    shift: float
    order: Literal[1, 2] = 1


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """T = diag(shifts) + μK*K, with one shift for each component of x. With `blur`, T = shift·L*L + μK*K.

    Attributes:
        problem: Provides K.
    """

    problem: Problem
    shifts: tuple[float, ...]
    mu: float
    blur: Convolution | None = None

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return self.problem.primal.shape if isinstance(self.problem, Composite) else self.problem.start().x.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.problem.f.dtype

    @property
    def norm(self) -> float:
        """An upper bound on ‖T‖."""
        gain = 1.0 if self.blur is None else self.blur.norm**2
        return gain * max(self.shifts) + self.mu * self.problem.norm_squared

    def normal(self, x: Array) -> Array:
        """K*Kx."""
        return self.problem.adjoint(self.problem.forward(x))

    def apply(self, x: Array) -> Array:
        """Tx."""
        product = self.normal(x)
        product *= self.mu
        seen = x if self.blur is None else self.blur.adjoint(self.blur.forward(x))
        for component, shift in enumerate(self.shifts):
            product[component] += seen[component] if shift == 1 else shift * seen[component]
        return product

    def matrix(self) -> Sparse:
        """T without a blur, in float64, acting on `x.ravel()`."""
        from scipy import sparse

        assert self.blur is None
        operator = self.problem.matrix()
        diagonal = sparse.diags_array(np.repeat(np.array(self.shifts, float), math.prod(self.shape[1:])))
        return (diagonal + self.mu * (operator.T @ operator)).tocsr()

    @cached_property
    def stencil(self) -> Literal["tv", "tgv"] | None:
        """Whether K is just ∇, or just TGV's (∇u − v, Ev), on a photograph."""
        terms = recognise(self.problem)
        if terms is None or terms.first is None or not terms.problem.grid.plain:
            return None
        if terms.problem.dualised != list(terms.problem.regulariser):
            return None
        return "tv" if terms.second is None else "tgv"

    @cached_property
    def blur_in_k(self) -> Convolution | None:
        """The periodic blur, if K holds one as the data term's operator."""
        problem = self.problem
        if type(problem) is not Composite or problem.data not in problem.dualised:
            return None
        return blur if type(blur := problem.operator) is Convolution and blur.boundary == "periodic" else None

    @cached_property
    def _blocks(self) -> list[Block] | None:
        problem = self.problem
        if type(problem) is not Composite or not problem.grid.plain:
            return None
        blocks: list[Block] = []
        for variable in problem.variables:
            parts = [part for term in problem.dualised for part in term.argument.parts() if part.variable is variable]
            kinds = [type(part.operator) for part in parts if type(part.operator) is not Identity]
            if kinds not in ([Gradient], [SymmetrisedGradient], [Hessian]) or any(abs(p.factor) != 1 for p in parts):
                return None
            shifts = self.shifts[len(blocks) :][: math.prod(variable.shape) // problem.grid.size]
            blocks += [Block(shift + self.mu * (len(parts) - 1), 2 if kinds == [Hessian] else 1) for shift in shifts]
        return blocks

    @property
    def has_blocks(self) -> bool:
        return self._blocks is not None and self.blur is None

    def blocks(self) -> list[Block]:
        """T's diagonal blocks, with the Jacobian in place of E (Komander et al., (24)–(26))."""
        if self._blocks is None:
            raise InputError("This preconditioner needs each variable to be under one derivative. Use 'richardson'.")
        return self._blocks
