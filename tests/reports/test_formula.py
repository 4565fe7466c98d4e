import numpy as np
import pytest

from varexp.errors import InputError
from varexp.reports.formula import evaluate

COLUMNS = {"alpha": 0.5, "noise.sigma": 0.1, "iterations_to_1e-04": 120, "lambda": 3, "status": "stalled"}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 / (255 * alpha)", 2 / 255),
        ("noise.sigma ** 2 - 1e-3", 0.009),
        ("iterations_to_1e-04 / 2", 60),
        ("max(-lambda, abs(-alpha))", 0.5),
        ("alpha / 0", np.inf),
        ("9 ** 9 ** 9", np.inf),
    ],
)
def test_arithmetic(formula, expected):
    assert evaluate(formula, COLUMNS) == pytest.approx(expected)


def test_text_curves_and_absent_columns():
    assert evaluate("status", COLUMNS) == "stalled"
    assert evaluate("alpha + beta", COLUMNS) is None
    assert list(evaluate("gap / alpha", {**COLUMNS, "gap": np.array([1, 2])})) == [2, 4]


@pytest.mark.parametrize("formula", ["print(1)", "(1).real", "alpha[0]", "'a'", "", "1 +", "abs(1, 2)", "status + 1"])
def test_anything_but_arithmetic_is_refused(formula):
    with pytest.raises(InputError, match="formula"):
        evaluate(formula, COLUMNS)
