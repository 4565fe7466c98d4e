"""From a model's `fidelity` to its data term."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from varexp.errors import InputError, unknown
from varexp.functionals.absolute import Absolute
from varexp.functionals.functional import Functional, Term
from varexp.functionals.huber import Huber, HuberLengths
from varexp.functionals.lengths import Lengths
from varexp.imaging.holes import filled
from varexp.operators.expressions import Variable
from varexp.operators.operator import Grid
from varexp.registry import lookup, name_of, names
from varexp.result import Array, Weight

if TYPE_CHECKING:
    from varexp.models.penalised import Penalised


def checked(fidelity: object) -> str | Functional:
    """The registered name of a functional that can be a data term, in its own letter case, or an instance."""
    if isinstance(fidelity, Functional) or fidelity in ("l2", "l1"):
        return fidelity
    known = {name.lower(): name for name in names("functional") if name not in ("ball", "box", "length_budget")}
    if not isinstance(fidelity, str) or fidelity.lower() not in known:
        raise unknown("model.fidelity", fidelity, known.values())
    return known[fidelity.lower()]


def _class(model: "Penalised") -> type:
    return type(model.fidelity) if isinstance(model.fidelity, Functional) else lookup("functional", model.fidelity)


def functional(model: "Penalised", weight: Weight | None = None) -> Functional:
    """The model's data term, with those of its fields `weight`, `epsilon` and `background` set that it has."""
    own = model.fidelity if isinstance(model.fidelity, Functional) else None
    cls = _class(model)
    has = {each.name for each in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    if weight is not None and "weight" not in has:
        raise InputError(f"The data term {cls.__name__} can't take a data_weight: it has no field called weight.")
    given = {"weight": weight, "epsilon": model.delta, "background": model.background or None}
    fields: dict[str, Any] = {name: value for name, value in given.items() if value is not None and name in has}
    if own is None:
        return cls(**fields)
    return dataclasses.replace(own, **fields) if fields else own  # type: ignore[type-var]


def as_inpainting(model: "Penalised", f: Array) -> "tuple[Penalised, Array] | None":
    """An operator that picks pixels is the same as a data weight of 0 at the others, for which there are kernels."""
    operator = model.measurement
    if operator is None or operator.known is None or model.kernel is not None or not hasattr(_class(model), "weight"):
        return None
    pixels = operator.known.reshape(-1, *operator.grid.shape)
    if np.any(pixels != pixels[0]) or isinstance(model.data_weight, np.ndarray):
        return None
    weight = pixels[0] * (1.0 if model.data_weight is None else model.data_weight)
    image = filled(operator.adjoint(f), pixels[0], operator.grid.axes)
    return dataclasses.replace(model, measurement=None, data_weight=weight), image


def data_term(model: "Penalised", u: Variable, f: Array) -> Term:
    operator = model.forward_model(f)
    paired = operator is not None and operator.complex_data
    weight = model.data_weight
    if isinstance(weight, np.ndarray):
        weight = _fitted_map(
            weight, f.shape[paired:], f.dtype, pixels=None if model.measurement else model.grid_for(f).shape
        )
    chosen = functional(model, weight)
    if chosen.constraint:
        raise InputError(f"{name_of(chosen)!r} is a constraint, and can't be a fidelity. See the model 'ctv'.")
    if paired and type(chosen) in (Absolute, Huber):  # The size of a complex error is its modulus.
        fields = dataclasses.asdict(chosen) | {"grid": Grid(f.shape[1:])}  # type: ignore[call-overload]
        chosen = (Lengths if type(chosen) is Absolute else HuberLengths)(**fields)
    return chosen.as_data_term(u if operator is None else u.mapped(operator), f)


def _fitted_map(weight: Array, shape: tuple[int, ...], dtype: np.dtype, pixels: tuple[int, ...] | None) -> Array:
    """An image's map has one value for each pixel. Under an operator it may have the shape of the data's last axes."""
    if weight.shape != (pixels or shape[-weight.ndim :]):
        what = f"the image has {pixels} pixels" if pixels else f"the data have {shape}"
        raise InputError(f"The map data_weight has the shape {weight.shape}, but {what}.")
    return np.ascontiguousarray(weight if pixels else np.broadcast_to(weight, shape), dtype)
