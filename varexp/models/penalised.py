"""Models that add a regulariser to a data term. All but the regulariser is here."""

import dataclasses
import inspect
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np

from varexp.errors import InputError, require_non_negative, require_positive
from varexp.functionals.box import Box
from varexp.functionals.functional import Functional, Term
from varexp.imaging.noise import Noise
from varexp.models import data_terms, default_weights
from varexp.models.model import Presolve, Traits, fitted
from varexp.models.on_grid import WithForwardModel
from varexp.operators.convolution import ValidConvolution, Window
from varexp.operators.expressions import Variable
from varexp.operators.operator import Grid, Operator
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.registry import name_of
from varexp.result import Array, Result, Weight


@dataclass(frozen=True, kw_only=True)
class Penalised(WithForwardModel):
    """D(Au) + a regulariser. A subclass adds its weights as fields, and defines `regulariser`.

    A is the blur and the operator, if there are any. A field called `alpha`, or the one that `main_weight` names, is
    chosen by the parameter rules, and follows the noise level if it is None.

    Attributes:
        fidelity: The data term D: `l2`, `l1`, `huber`, `kl`, or a functional of your own.
        coupled: Whether the regulariser takes one length over all channels of a colour image.
        delta: For `huber`: the error up to which D is quadratic. By default it follows the noise level.
        background: For `kl`: what the detector would count without an image.
        bounds: (low, high), for low ≤ u ≤ high. Either may be None.

    Example:
        >>> from dataclasses import dataclass
        >>> import varexp
        >>> from varexp.terms import Penalised, Quadratic, gradient
        >>> @dataclass(frozen=True)
        ... class Tikhonov(Penalised):
        ...     alpha: float | None = None
        ...
        ...     def regulariser(self, u):
        ...         return [Quadratic(self.alpha).of(gradient(u))]
        >>> varexp.restore([0.0, 1.0], model=Tikhonov(0.5), tol=1e-9).image.round(2)
        array([0.25, 0.75])
    """

    fidelity: str | Functional = "l2"
    coupled: bool = True
    delta: float | None = None
    background: float = 0.0
    bounds: tuple[float | None, float | None] | None = None

    strength: ClassVar[float] = 1.0
    """The default of the main weight, as a multiple of total variation's."""
    order: ClassVar[int] = 1
    """The order of the derivative that the main weight multiplies, so that its default can follow the spacing."""

    @abstractmethod
    def regulariser(self, u: Variable) -> list[Term]:
        """The terms beside the data term, for the unknown image u."""

    def __init_subclass__(cls) -> None:
        if cls.main_weight is None and "alpha" in inspect.get_annotations(cls):
            cls.main_weight = "alpha"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_weights(*_weight_names(type(self)))
        require_positive("delta", self.delta)
        require_non_negative("background", self.background)
        object.__setattr__(self, "fidelity", data_terms.checked(self.fidelity))
        if self.bounds is not None and len(self.bounds) != 2:
            raise InputError(f"bounds must be a pair (low, high), in which either may be None, not {self.bounds}.")
        if (box := self.box) is not None and self.fidelity == "kl" and box.limits[1] + self.background <= 0:
            raise InputError("fidelity='kl' needs a positive image, which these bounds rule out.")

    @property
    def box(self) -> Box | None:
        """The limits on u that `bounds` and the data term set, or None."""
        if self.bounds is None and self.fidelity != "kl":
            return None
        low, high = self.bounds or (None, None)
        low = max(low or 0.0, 0.0) if self.fidelity == "kl" else low
        box = Box(low, high)
        return None if box.limits == (-np.inf, np.inf) else box

    def for_grid(self, grid: Grid, operator: Operator | None = None) -> Self:
        if grid.complex and self.box is not None:
            raise InputError("A complex image has no order, so it can take neither bounds nor fidelity='kl'.")
        if self.fidelity == "kl" and operator is not None and operator.complex_data:
            raise InputError("fidelity='kl' is for counts, and these data are complex. Use 'l2'.")
        return super().for_grid(grid, operator)

    def grid_for(self, f: Array) -> Grid:
        grid = super().grid_for(f)
        return grid if self.coupled or grid.complex else replace(grid, coupled=False)

    def traits(self) -> Traits:
        return Traits(
            name_of(self),
            fidelity=self.fidelity if isinstance(self.fidelity, str) else name_of(self.fidelity),
            blur=self.kernel is not None,
            mirrored=self.kernel is not None and self.boundary == "mirror",
            weight_map=any(isinstance(getattr(self, name), np.ndarray) for name in _weight_names(type(self))),
            data_weight=self.data_weight is not None,
            bounds=self.bounds is not None and self.box is not None,
            operator=self.measurement is not None,
            **self._grid_traits(),
        )

    def predict(self, u: Array | Result) -> Array:
        """The data that an image, or a result of this model, would give without noise.

        Under a free border, pass the result: it holds the margin that was solved for. An image alone has its outermost
        pixels repeated there.
        """
        image = u.image if isinstance(u, Result) else u
        operator = self.forward_model(image)
        if isinstance(blur := self.convolution_for(image), ValidConvolution):
            whole = blur.extended(image)
            if isinstance(u, Result) and u.states:
                whole[...] = u.states[-1].x.ravel()[: whole.size].reshape(whole.shape)
                whole = whole if self.box is None else self.box.feasible(whole)
                whole[blur.window] = image
            image = whole
        predicted = image if operator is None else operator.forward(image)
        return predicted + self.background if self.fidelity == "kl" and self.background else predicted

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        model = self
        if self.fidelity == "huber" and self.delta is None:
            model = replace(model, delta=default_weights.huber_delta(self, f, noise))
        if self.main_weight is not None and getattr(self, self.main_weight) is None:
            model = model.weighted(default_weights.main_weight(model, f, noise))
        return model

    def weights(self, problem: Problem) -> dict[str, Weight]:
        unused = {"background"} if self.fidelity != "kl" or not self.background else set()
        unused |= {"delta"} if self.fidelity != "huber" else set()
        return {name: value for name, value in super().weights(problem).items() if name not in unused}

    def problem(self, f: Array, presolve: Presolve) -> Problem:
        grid = self.grid_for(f)
        if (inpainting := data_terms.as_inpainting(self, f)) is not None:
            return inpainting[0].problem(inpainting[1], presolve)
        maps: dict[str, Any] = {
            name: fitted(name, weight, grid.shape, f.dtype)
            for name in _weight_names(type(self))
            if isinstance(weight := getattr(self, name), np.ndarray)
        }
        window: Window = (...,)
        if isinstance(blur := self.convolution_for(f), ValidConvolution):
            grid, window, maps = blur.grid, blur.window, {name: blur.extended(each) for name, each in maps.items()}
        u = grid.scalar_field()
        terms = (replace(self, **maps) if maps else self).regulariser(u)
        terms = [terms] if isinstance(terms, Term) else terms
        if not terms or not all(isinstance(term, Term) for term in terms):
            raise InputError(
                f"{type(self).__name__}.regulariser must return a list of terms: functional.of(expression)."
            )
        return Composite(f, u, data_terms.data_term(self, u, f), tuple(terms), self.box, window=window)


@lru_cache
def _weight_names(cls: type[Penalised]) -> list[str]:
    """The subclass's fields that may hold a map, and its main weight."""
    inherited = {each.name for each in dataclasses.fields(Penalised)}
    own = [each for each in dataclasses.fields(cls) if each.name not in inherited]
    weights = (Weight, Weight | None, "Weight", "Weight | None")
    return [each.name for each in own if each.type in weights or each.name == cls.main_weight]
