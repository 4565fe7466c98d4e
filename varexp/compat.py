"""All that exists only for older plug-ins.

Those declined a problem through `accepts`, `reads_all_traits`, `missing`, `refusal` and `solved_traits`. The base
classes inherit these hooks from here, so that a plug-in can still override or call them. The rest of varexp knows only
`declines(case)` and `solved_model`. This module lies below the classes that it serves, and so can't name their types.
"""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from varexp.registry import build


def _ask(component: Any, **known: Any) -> str | None:
    """Answer a call of an older hook by `declines`, with as much of a case as that hook was given."""
    case = SimpleNamespace(**{"model": None, "traits": None, "leave_out": False, **known})
    case.declined_by = lambda part: reason_to_decline(part, case)
    reason: str | None = component.declines(case)
    return reason


class OlderModelHooks:
    def missing(self) -> str | None:
        """Replaced by `declines`."""
        return _ask(self, model=self, traits=self.traits())  # type: ignore[attr-defined]


class OlderSolverHooks:
    def accepts(self, traits: Any) -> bool:
        """Replaced by `declines`."""
        return True

    def refusal(self, problem: Any) -> str | None:
        """Replaced by `declines`."""
        return _ask(self, problem=problem)


class OlderPreconditionerHooks:
    def accepts(self, traits: Any) -> bool:
        """Replaced by `declines`. A plug-in without that gets only the equations that release 0.1.0 could give it."""
        informed = _built_in(type(self)) or not _built_in(_defining(self, "declines"))
        return informed or bool(traits.basic and not traits.blur)

    def refusal(self, system: Any) -> str | None:
        """Replaced by `declines`."""
        return _ask(self, system=system, problem=system.problem)


class OlderRuleHooks:
    def accepts(self, traits: Any) -> bool:
        """Replaced by `declines`."""
        return True

    def refusal(self, model: Any, traits: Any) -> str | None:
        """Replaced by `declines`."""
        return _ask(self, model=model, traits=traits)

    def solved_traits(self, traits: Any) -> Any:
        """Replaced by `solved_model`."""
        return traits


def _built_in(cls: type) -> bool:
    return cls.__module__.startswith("varexp.")


def _defining(component: Any, *hooks: str) -> type:
    """The most derived class of the component that defines one of the hooks."""
    return next((cls for cls in type(component).__mro__ if vars(cls).keys() & set(hooks)), object)


def _overrides(component: Any, hook: str) -> bool:
    return hasattr(component, hook) and _defining(component, hook).__module__ != __name__


def reason_to_decline(component: Any, case: Any) -> str | None:
    """`component.declines(case)`, or what the older hooks say in its place. A component may have none of them."""
    if _overrides(component, "missing") and callable(component.missing) and (lack := component.missing()):
        return str(lack)
    if case.traits is not None and hasattr(component, "accepts"):
        # An `accepts` of release 0.1.0 has never heard of bounds, operators or volumes, and would wave them through.
        informed = not _overrides(component, "accepts") or getattr(component, "reads_all_traits", False)
        if not ((case.traits.basic or informed) and component.accepts(case.traits)):
            return "was not written for it" if isinstance(component, OlderPreconditionerHooks) else _OTHER_MODELS
    if _overrides(component, "refusal") and "declines" not in vars(_defining(component, "refusal", "declines")):
        if isinstance(component, OlderPreconditionerHooks):
            return component.refusal(case.system) or None
        if hasattr(component, "choose"):
            return component.refusal(case.model, case.traits) or None
        return component.refusal(case.problem) or None
    return (component.declines(case) or None) if hasattr(component, "declines") else None


_OTHER_MODELS = "it was written for other models"


def solved_model(rule: Any, model: Any, traits: Any, grid: Any) -> Any:
    """`rule.solved_model(model, grid)`, or a model with the traits that an older rule's `solved_traits` names."""
    if hasattr(rule, "solved_model"):
        model = rule.solved_model(model, grid)
    if not _overrides(rule, "solved_traits"):
        return model
    solved = rule.solved_traits(replace(model.traits(), colour=traits.colour))
    if solved.model != model.traits().model:
        model = build("model", solved.model).for_grid(grid)
    if solved.weight_map and not model.traits().weight_map:
        model = model.weighted(np.ones(grid.shape))
    if solved.data_weight and not model.traits().data_weight:
        model = build("model", model, data_weight=np.ones(grid.shape))
    return model
