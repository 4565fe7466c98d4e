"""What Komander, Lorenz and Vestweber's models share: the constraint ‖u − f‖₂ ≤ δ₁ = σ√N."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self

from varexp.functionals.ball import Ball
from varexp.functionals.functional import Functional, Term
from varexp.functionals.lengths import Lengths
from varexp.imaging.noise import Noise
from varexp.models.model import Traits, fitted, standard_deviation
from varexp.models.on_grid import OnGrid
from varexp.operators.expressions import Variable
from varexp.operators.gradient import gradient
from varexp.operators.symmetrised import symmetrised
from varexp.problems.composite import Composite
from varexp.result import Array

Form = Literal["uv", "uw"]


@dataclass(frozen=True, kw_only=True)
class Constrained(OnGrid):
    """The smoothest image within the distance σ√N of the data. A subclass says what is smooth.

    Attributes:
        sigma: The σ of the constraint ‖u − f‖₂ ≤ σ√N, for N pixel values. By default it is the noise level.
    """

    sigma: float | None = None

    def __post_init__(self) -> None:
        self._check_weights("sigma")

    def traits(self) -> Traits:
        return replace(super().traits(), fidelity="ball")

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        return self if self.sigma is not None else replace(self, sigma=standard_deviation(noise()))

    def _near_data(self, f: Array, u: Variable, *terms: Term) -> Composite:
        """The sum of `terms`, under the constraint."""
        radius = float(fitted("sigma", self.sigma, (), f.dtype)) * f.size**0.5
        return Composite(f, u, Ball(radius).of(u - f), terms)

    def _total_variation(self, f: Array, target: Array | None = None) -> Composite:
        """‖∇u − target‖₁."""
        u = self.grid_for(f).scalar_field()
        return self._near_data(f, u, Lengths().of(gradient(u) if target is None else gradient(u) - target))

    def _second_order(self, f: Array, first: Functional, second: Functional, form: Form) -> Composite:
        """first(∇u − v) + second(Ev). The form "uw" is the same in the variables u and w = ∇u − v."""
        u, field = self.grid_for(f).scalar_field(), self.grid_for(f).vector_field()
        w, v = (gradient(u) - field, field) if form == "uv" else (field, gradient(u) - field)
        return self._near_data(f, u, first.of(w), second.of(symmetrised(v)))

    def _denoised_gradient(self, f: Array, first: Callable[[Array], Functional], second: Functional) -> Composite:
        """first(v − ∇f) + second(Ev), where `first` may depend on ∇f."""
        grid = self.grid_for(f)
        v, slope = grid.vector_field(), gradient.on(grid).forward(f)
        return Composite(f, v, first(slope).of(v - slope), (second.of(symmetrised(v)),))
