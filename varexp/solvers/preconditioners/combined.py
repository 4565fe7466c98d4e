"""Feasible preconditioners made from others (Bredies and Sun, Proposition 1)."""

from dataclasses import dataclass, field, replace

from varexp.errors import InputError, require_between, require_positive
from varexp.models.model import Case
from varexp.registry import nested, register
from varexp.result import Array
from varexp.solvers.preconditioners.base import Inverse, Preconditioner, Update, require
from varexp.solvers.preconditioners.classical import Sor, Ssor
from varexp.solvers.preconditioners.system import LinearSystem


@dataclass(frozen=True)
class _Combination(Preconditioner):
    """A preconditioner made from another.

    Attributes:
        inner: The preconditioner that it is built from.
    """

    inner: Preconditioner = field(default=Ssor(), metadata=nested("preconditioner"))

    def declines(self, case: Case) -> str | None:
        return case.declined_by(self.inner)


@register("preconditioner", "symmetrised")
@dataclass(frozen=True)
class Symmetrised(_Combination):
    """An update with M₀ and then one with its adjoint.

    Scheme (4), with M₀ = M/`weight` for the M of `inner`. It needs M₀ − ½T to be positive definite. That holds for a
    feasible M with a weight below 2, and for `sor` with a weight of at most 1.

    Attributes:
        weight: The factor on each of the two updates.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> solver = {"name": "pdrq", "preconditioner": {"name": "symmetrised", "inner": "jacobi"}}
        >>> varexp.restore(sample_image(), alpha=0.1, solver=solver).status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), Proposition 1.
    """

    inner: Preconditioner = field(default=Sor(), metadata=nested("preconditioner"))
    weight: float = 1.0

    def __post_init__(self) -> None:
        require_between("preconditioner.weight", self.weight, 0, 2)
        if not isinstance(self.inner, Sor):
            require("feasible", self.inner, "Apart from 'sor', 'symmetrised'")
        elif self.weight > 1:
            raise InputError(f"Around 'sor', preconditioner.weight must be at most 1, not {self.weight:g}. Use omega.")

    def inverse(self, system: LinearSystem) -> Inverse:
        first = self.inner.inverse(system)
        second = first if self.inner.symmetric else self.inner.adjoint_inverse(system)

        def both(residual: Array) -> Array:
            half = self.weight * first(residual)
            return half + self.weight * second(residual - system.apply(half))

        return both


@register("preconditioner", "repeated")
@dataclass(frozen=True)
class Repeated(_Combination):
    """Several updates with a feasible preconditioner.

    Scheme (5), with n = `times`.

    Attributes:
        times: The number of updates.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> solver = {"name": "pdrq", "preconditioner": {"name": "repeated", "inner": "jacobi", "times": 3}}
        >>> varexp.restore(sample_image(), alpha=0.1, solver=solver).status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), Proposition 1.
    """

    times: int = 2

    def __post_init__(self) -> None:
        require("feasible", self.inner, "'repeated'")
        require_positive("preconditioner.times", self.times)

    def update(self, system: LinearSystem) -> Update:
        once = self.inner.update(system)

        def repeatedly(x: Array, b: Array) -> Array:
            for _ in range(self.times - 1):
                x = once(x, b.copy())
            return once(x, b)

        return repeatedly


@register("preconditioner", "split")
@dataclass(frozen=True)
class Split(_Combination):
    """A preconditioner for one part of T = T₁ + T₂, while the other part is only multiplied with.

    Scheme (6), which amounts to the inverse M⁻¹(M − T₂)M⁻¹, with M feasible for T₁. T₂ is the `share` of T's term
    μK*K. A share below ½ makes M − T₂ positive definite, and the scheme feasible.

    Attributes:
        share: The share of μK*K that goes into T₂, between 0 and ½.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> solver = {"name": "pdrq", "preconditioner": "split"}
        >>> varexp.restore(sample_image(), alpha=0.1, solver=solver).status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), Proposition 1.
    """

    share: float = 0.25

    def __post_init__(self) -> None:
        require("feasible", self.inner, "'split'")
        require_between("preconditioner.share", self.share, 0, 0.5)

    def inverse(self, system: LinearSystem) -> Inverse:
        first_part = self.inner.inverse(replace(system, mu=(1 - self.share) * system.mu))

        def both(residual: Array) -> Array:
            half = first_part(residual)
            return first_part(residual - self.share * system.mu * system.normal(half))

        return both
