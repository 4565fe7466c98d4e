"""The error for a user's mistake, and the checks that raise it."""

import math
from collections.abc import Iterable
from difflib import get_close_matches

from varexp.messages import Message

# What other libraries and papers call our arguments. The spelling alone would suggest a wrong one, or none.
_OTHER_WORDS = {
    **dict.fromkeys(("weight", "weights", "lambda", "lambda_", "lam", "lamda", "lmbda", "mu"), ("alpha", "alpha1")),
    "psf": ("kernel",),
}


class InputError(Message, ValueError):
    """A user's mistake. The command line prints its text, without a traceback, and exits with status 2.

    Raise it in a plug-in's `__post_init__` to refuse a field before any run starts.

    Attributes:
        advice: The settings that the text recommends, each with a `name` and a `value`.

    Example:
        >>> import varexp
        >>> try:
        ...     varexp.restore([[0.0, 1.0]], alpha=-1)
        ... except varexp.InputError as error:
        ...     print(error)
        alpha must be a finite number of at least 0, not -1.
    """


class WrongBoundError(InputError):
    """A model's lower bound lies above its objective."""


def unknown(what: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest of them."""
    valid = sorted(choices)
    group, dot, word = str(name).lower().rpartition(".")
    meant = [key for ours in _OTHER_WORDS.get(word, ()) if (key := group + dot + ours) in valid]
    nearest = meant or get_close_matches(str(name).lower(), valid, n=1, cutoff=0.4)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listing = f" Choices: {', '.join(valid)}." if 0 < len(valid) <= 24 or (valid and not nearest) else ""
    return InputError(f"Unknown {what} {name!r}.{hint}{listing}")


def require_choice(what: str, name: object, choices: Iterable[str]) -> None:
    valid = list(choices)
    if name not in valid:
        raise unknown(what, name, valid)


def require_between(name: str, value: float | None, low: float, high: float, *, closed: bool = False) -> None:
    """`value` is None, or finite and in the open (or `closed`) interval from `low` to `high`."""
    if value is None or (math.isfinite(value) and (low <= value <= high if closed else low < value < high)):
        return
    if high == math.inf:
        wanted = f"a finite number {'of at least' if closed else 'above'} {low:g}"
    else:
        wanted = f"in [{low:g}, {high:g}]" if closed else f"strictly between {low:g} and {high:g}"
    raise InputError(f"{name} must be {wanted}, not {value:g}.")


def require_positive(name: str, value: float | None) -> None:
    require_between(name, value, 0, math.inf)


def require_non_negative(name: str, value: float | None) -> None:
    require_between(name, value, 0, math.inf, closed=True)
