"""The same solve in float32, which is twice as fast or more, and in float64."""

from dataclasses import dataclass, replace

import numpy as np

from varexp.functionals.box import Box
from varexp.functionals.functional import Centred, Term, Units
from varexp.functionals.weighted import typical_entry
from varexp.operators.convolution import Convolution, ValidConvolution
from varexp.operators.operator import Operator
from varexp.problems import scales
from varexp.problems.composite import Composite
from varexp.result import Array, State
from varexp.solvers.auto.general import Balanced
from varexp.solvers.auto.nested import Nested, nests
from varexp.solvers.auto.step_sizes import Balance
from varexp.solvers.driver.precision import rounding
from varexp.solvers.driver.stepper import Stepper
from varexp.solvers.fused.coverage import fused_stepper
from varexp.solvers.fused.steps import Scheduled

Arrays = tuple[list[Array], list[Array]]
"""Those in which a stepper keeps x, and those in which it keeps y."""

_LEAST_PIXELS = 4096
"""Below this, Python's share of an iteration outweighs what float32 saves."""
_MOST_LEVEL, _MOST_IMBALANCE, _MOST_GAIN = 1e3, 1e4, 1e5
"""float32 has seven digits. Too few are left if the pixels exceed their differences, or one term another, by these
factors. An operator's gain is squared in the steps, and must stay far from overflow."""
_DIGIT = float(np.finfo(np.float32).eps)


@dataclass(frozen=True, eq=False)
class Version:
    """A problem, and how its variables x′ and its objective relate to the user's: x = offset + argument·x′."""

    problem: Composite
    argument: float = 1.0
    value: float = 1.0
    offset: float = 0.0

    def copy_to(self, other: "Version", source: Arrays, target: Arrays) -> None:
        """Convert this version's arrays of x and of y into those of `other`."""
        argument = self.argument / other.argument
        for arrays, outs, factor in zip(source, target, (argument, self.value / other.value / argument), strict=True):
            for array, out in zip(arrays, outs, strict=True):
                if out is target[0][0] and other.offset:  # Subtract before rounding.
                    array = np.array(array)
                    self.problem.primal.views(array)[0][...] -= other.offset
                np.multiply(array, np.float64(factor), out=out, casting="same_kind")
        if self.offset:
            other.problem.primal.views(target[0][0])[0][...] += self.offset


class MixedPrecision:
    """Iterates on one version of a problem at a time, and reports in the units and the float type of the user's.

    With `narrow`, a float64 problem starts in float32. `widen` goes on in float64.
    """

    def __init__(self, problem: Composite, start: State | None, narrow: bool) -> None:
        self.problem, self._own = problem, Version(problem)
        self.version = (narrow and problem.f.dtype == np.float64 and _single_precision(problem)) or self._own
        self.balance = Balance(
            self.version.problem, warm=start is not None, patient=narrow, nested=bool(nests(problem))
        )
        self._stepper: Scheduled | None = None
        self._waiting = start if self.version is self._own else None
        if start is not None and self.version is not self._own:
            self._own.copy_to(self.version, self._cut(problem.adopt(start), self.stepper.arrays), self.stepper.arrays)
            self.stepper.resume()

    @property
    def stepper(self) -> Scheduled:
        """It is built when it is first needed. A solve that ends in `widen` never needs one for float64."""
        if self._stepper is None:
            problem, start, self._waiting = self.version.problem, self._waiting, None
            if (terms := nests(problem)) is not None:
                self._stepper = Nested(terms, start, self.balance)
            else:
                self._stepper = fused_stepper(problem, start, self.balance) or Balanced(problem, start, self.balance)
        return self._stepper

    @property
    def _view(self) -> Stepper:
        return self.stepper if self._waiting is None else Stepper(self.version.problem, self._waiting)

    @staticmethod
    def _cut(state: State, like: Arrays) -> Arrays:
        """The state, cut into arrays like those of a stepper."""
        parts = np.split(state.y.reshape(-1), np.cumsum([each.size for each in like[1]])[:-1])
        return [state.x], [part.reshape(each.shape) for part, each in zip(parts, like[1], strict=True)]

    def _converted(self, version: Version, arrays: Arrays, other: Version) -> State:
        problem = other.problem
        state = State(np.empty(problem.primal.shape, problem.f.dtype), np.empty(problem.dual.shape, problem.f.dtype))
        version.copy_to(other, arrays, self._cut(state, arrays))
        return state

    @property
    def single(self) -> bool:
        return bool(self.version.problem.f.dtype == np.float32)

    @property
    def narrowed(self) -> bool:
        """Whether it works with fewer digits than the data have."""
        return self.version.problem.f.itemsize < self.problem.f.itemsize

    @property
    def state(self) -> State:
        if self.version is self._own:
            return self._view.state
        return self._converted(self.version, self.stepper.arrays, self._own)

    def image(self) -> Array:
        version, image = self.version, self._view.image()
        if version is self._own or self.problem.unknown.shape != self.problem.grid.array_shape:
            return image.astype(self.problem.f.dtype, copy=False)
        image = (version.offset + version.argument * image.astype(np.float64)).astype(self.problem.f.dtype, copy=False)
        return image if self.problem.box is None else self.problem.box.feasible(image)

    def objective(self) -> float:
        objective = self.version.value * self._view.objective()
        return objective + self._allowance(objective)

    def lower_bound(self, thorough: bool = False) -> float:
        problem = self.version.problem
        if thorough and not problem.bound.direct:
            bound = problem.bound.at(problem.plain.with_duals(self.stepper.state), thorough=True)
        else:
            bound = self.stepper.lower_bound()
        bound *= self.version.value
        return max(bound - self._allowance(bound), 0.0) if bound > 0 else bound

    def _allowance(self, value: float) -> float:
        """In float32 the data are rounded too, so a value is that of a slightly other problem."""
        if not self.narrowed:
            return 0.0
        return 4 * _DIGIT * abs(value) + self.version.value * rounding(self.version.problem, min) / 4

    @property
    def resolution(self) -> float:
        """The least change of the objective that the present float type can show."""
        return self.version.value * rounding(self.version.problem)

    def round_to_data(self) -> None:
        """Give x no more digits than the data have, so that the image that is judged is the one that is returned."""
        if self.version.problem.f.itemsize > self.problem.f.itemsize:
            x = self.stepper.arrays[0][0]
            x[...] = x.astype(self.problem.f.dtype)

    def widen(self) -> bool:
        """Go on in float64, if the problem can be converted."""
        if (wide := _double_precision(self.problem)) is None:
            return False
        # Only x and y outlive the narrow version, so that the two are never in memory at once.
        narrow, arrays = replace(self.version, problem=wide.problem), self.stepper.arrays
        self.version, self._stepper = self._own if wide.problem is self.problem else wide, None
        self.balance.convert(narrow.argument, narrow.value)
        self._waiting = self._converted(narrow, arrays, self.version)
        return True


def _single_precision(problem: Composite) -> Version | None:
    """The float32 version of a float64 problem, with a contrast and a first weight of 1. None if it wouldn't serve."""
    if problem.grid.size < _LEAST_PIXELS or not problem.bound.exists:
        return None
    guess, contrast, sizes = problem.first_guess, problem.contrast, scales.term_sizes(problem)
    if 0 in guess.strides[-1:] and problem.unknown.shape == problem.grid.array_shape:  # A flat start is the solution.
        return None
    offset = float(np.median(guess.flat[:: guess.size // 200 | 1])) if _ignores_offset(problem) else 0.0
    gains = [*problem.couplings[problem.couplings > 0], problem.data.argument.gain()]
    level = typical_entry(guess.flat[:: guess.size // 1000 | 1] - offset)
    if level > _MOST_LEVEL * contrast or max(sizes) > _MOST_IMBALANCE * min(sizes):
        return None
    if not 1 / _MOST_GAIN < min(gains) <= max(gains) < _MOST_GAIN:
        return None
    value = contrast * scales.dual_size(problem, problem.regulariser[0])
    small = _in_units(problem, Units(contrast, value, np.dtype(np.float32)), offset)
    if small is None:
        return None
    if problem.operator is not None and problem.plain_image is not problem.f:  # It may cost many iterations.
        vars(small)["plain_image"] = ((problem.plain_image - offset) / contrast).astype(np.float32)
    return Version(small, contrast, value, offset)


def _double_precision(problem: Composite) -> Version | None:
    wide = problem if problem.f.dtype == np.float64 else _in_units(problem, Units(1.0, 1.0, np.dtype(np.float64)))
    return None if wide is None else Version(wide)


def _ignores_offset(problem: Composite) -> bool:
    """Whether adding a constant to the image, and what A makes of it to the data, changes nothing else."""
    own = [part for term in problem.regulariser for part in term.argument.parts() if part.variable is problem.unknown]
    return problem.data.centre is problem.f and all(part.operator.integrable for part in own)


def _flat_response(operator: Operator) -> Array | float:
    if isinstance(operator, Convolution | ValidConvolution):
        return float(operator.kernel.sum())
    return operator.forward(np.ones(operator.input_shape))


def _in_units(problem: Composite, units: Units, offset: float = 0.0) -> Composite | None:
    """The problem in the variables x′, with x = offset + units.argument·x′. None if a functional can't be converted."""
    data, observed = problem.data.functional, problem.f
    if offset:
        seen = 1.0 if problem.operator is None else _flat_response(problem.operator)
        data = Centred(problem.data.uncentred, observed := observed - offset * seen)
    terms = []
    for term in (replace(problem.data, functional=data), *problem.regulariser):
        if (converted := term.functional.in_units(units)) is None:
            return None
        terms.append(Term(converted, term.argument))
    first, *others = terms
    box = problem.box and Box(*(limit - offset for limit in problem.box.limits)).in_units(units)
    observed = first.centre if problem.data.centre is problem.f and first.centre is not None else units.array(observed)
    return replace(problem, observed=observed, data=first, regulariser=tuple(others), box=box)
