"""What a new model, functional or operator is written with. See the manual's page on writing a model."""

from varexp.functionals.absolute import Absolute
from varexp.functionals.ball import Ball
from varexp.functionals.box import Box
from varexp.functionals.functional import Functional, Term
from varexp.functionals.huber import Huber, HuberLengths
from varexp.functionals.kullback_leibler import KullbackLeibler
from varexp.functionals.length_budget import LengthBudget
from varexp.functionals.lengths import Lengths
from varexp.functionals.quadratic import Quadratic
from varexp.models.penalised import Penalised
from varexp.operators.expressions import Expression, Variable
from varexp.operators.gradient import gradient
from varexp.operators.operator import Grid, Operator
from varexp.operators.symmetrised import symmetrised
from varexp.result import Weight

__all__ = [
    "Absolute",
    "Ball",
    "Box",
    "Expression",
    "Functional",
    "Grid",
    "Huber",
    "HuberLengths",
    "KullbackLeibler",
    "LengthBudget",
    "Lengths",
    "Operator",
    "Penalised",
    "Quadratic",
    "Term",
    "Variable",
    "Weight",
    "gradient",
    "symmetrised",
]
