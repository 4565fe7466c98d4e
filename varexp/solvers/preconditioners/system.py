"""The linear equation that a Douglas–Rachford solver meets in each iteration."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from varexp.errors import InputError
from varexp.models.gradient_problem import GradientProblem
from varexp.models.problem import Problem
from varexp.models.tgv_problem import ResidualProblem, TgvProblem
from varexp.models.tv_problem import TvProblem
from varexp.operators.convolution import Convolution
from varexp.operators.matrices import Sparse
from varexp.result import Array


class Block(NamedTuple):
    """shift·I + μD*D for one component of x, where D takes the first or second derivatives."""

    shift: float
    order: Literal[1, 2] = 1


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """T = diag(shifts) + μK*K, with one shift for each component of x. With `blur`, T = shift·L*L + μK*K."""

    problem: Problem
    """Provides K, which holds no blur."""
    shifts: tuple[float, ...]
    mu: float
    blur: Convolution | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.shifts), *self.problem.f.shape)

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
        diagonal = sparse.diags_array(np.repeat(np.array(self.shifts, float), self.problem.f.size))
        return (diagonal + self.mu * (operator.T @ operator)).tocsr()

    def blocks(self) -> list[Block]:
        """T's diagonal blocks, with the Jacobian in place of E (Komander et al., (24)–(26))."""
        first, *others = self.shifts
        match self.problem:
            case TvProblem() | GradientProblem():
                return [Block(shift) for shift in self.shifts]
            case TgvProblem():
                return [Block(first), *(Block(shift + self.mu) for shift in others)]
            case ResidualProblem():
                return [Block(first, order=2), *(Block(shift) for shift in others)]
        raise InputError(f"This preconditioner doesn't know the blocks of {type(self.problem).__name__}. Use 'ssor'.")
