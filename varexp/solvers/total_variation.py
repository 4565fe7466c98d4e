"""What the solvers for total variation need of a problem, and their reasons to decline one that lacks it."""

from dataclasses import dataclass

import numpy as np

from varexp.functionals.absolute import Absolute
from varexp.functionals.lengths import Lengths
from varexp.functionals.quadratic import Quadratic
from varexp.operators.convolution import Convolution
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.problems.structure import recognise

L2, L1 = Quadratic, Absolute
_NAMES: dict[type, str] = {L2: "½‖Au − f‖²", L1: "‖Au − f‖₁"}


def lacks_total_variation(problem: Problem, *data: type, blur: bool = False, or_tgv: bool = False) -> str | None:
    """Why the problem is not Σ α|∇u| on a photograph, plus one of the unweighted data terms `data`."""
    terms = recognise(problem)
    second = (type(None), Lengths) if or_tgv else (type(None),)
    if (
        terms is None
        or type(terms.first) is not Lengths
        or type(terms.second) not in second
        or terms.target is not None
    ):
        return f"it needs the regulariser Σ α|∇u|{' or TGV' if or_tgv else ''}"
    if type(terms.data) not in data or terms.centre is None:
        return f"it needs the data term {' or '.join(_NAMES[each] for each in data)}"
    if np.ndim(weight := getattr(terms.data, "weight", 1.0)) or weight != 1:
        return "it can't take a data weight"
    if terms.box is not None:
        return "it can't keep to bounds"
    if not terms.problem.grid.plain:
        return "it is only for two-dimensional images with a spacing of 1"
    if terms.operator is not None and type(terms.operator) is not Convolution:
        return "it can't take an operator or a free border"
    return "it can't undo a blur" if terms.operator is not None and not blur else None


@dataclass(frozen=True, eq=False)
class TotalVariation:
    """The parts of a problem that `lacks_total_variation` has passed."""

    problem: Composite
    penalty: Lengths
    blur: Convolution | None

    @classmethod
    def of(cls, problem: Problem) -> "TotalVariation":
        terms = recognise(problem)
        assert terms is not None and isinstance(terms.first, Lengths) and isinstance(terms.operator, Convolution | None)
        return cls(terms.problem, terms.first, terms.operator)
