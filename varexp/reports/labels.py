"""How columns, keys and numbers are shown."""

from collections.abc import Iterable, Mapping, Sequence

from varexp.reports.schema import Value
from varexp.reports.selection import Group, ReportedRun, as_text, canonical

# Column → heading and number format.
_COLUMNS = {
    "psnr": ("PSNR (dB)", ".2f"),
    "noisy_psnr": ("Noisy PSNR (dB)", ".2f"),
    "ssim": ("SSIM", ".4f"),
    "mae": ("MAE", ".4f"),
    "relative_error": ("Relative error", ".4f"),
    "left_out_error": ("Left-out error", ".4f"),
    "seconds": ("Time (s)", ""),
    "setup_seconds": ("Set-up (s)", ""),
    "iterations": ("Iterations", ".0f"),
    "outer_iterations": ("Outer iterations", ".1f"),
    "iteration": ("Iteration", ".0f"),
    "step": ("Step", ".0f"),
    "objective": ("Objective", ".6g"),
    "gap": ("Duality gap", ".2e"),
    "error": ("Error", ".2e"),
    "status": ("Status", ""),
    "alpha": ("α", ""),
    "lambda": ("λ", ""),
    "dataset": ("Image", ""),
    "image": ("Image", ""),
    "noise.sigma": ("σ", ""),
    "noise.snr": ("SNR", ""),
}
_NAMES = {
    **{name: name.upper() for name in ("tv", "tgv", "ctv", "dgtv", "dgtgv", "mtgv", "ctgv", "ictv", "bm3d")},
    **{"anisotropic_tv": "Anisotropic TV", "huber_tv": "Huber-TV", "hessian": "Hessian", "nl_means": "NL-means"},
    **{"pnp": "PnP", "cgls": "CGLS", "richardson_lucy": "Richardson–Lucy", "nuclear_tv": "Nuclear TV"},
}
_PLAIN_RECONSTRUCTIONS = {
    **dict.fromkeys(("", "none", "identity"), "noisy"),
    **{"mask": "zero-filled", "fourier": "zero-filled", "radon": "FBP", "downsample": "enlarged"},
}
_LONGEST_UNROUNDED = 5


def observed_name(runs: Iterable[ReportedRun]) -> str:
    """What the runs hold in the place of a noisy image: behind an operator, it is the plain reconstruction."""
    names = {_PLAIN_RECONSTRUCTIONS.get(as_text(run.keys.get("operator"))) for run in runs} or {"noisy"}
    return (names.pop() if len(names) == 1 else None) or "plain reconstruction"


def default_labels(runs: Sequence[ReportedRun], keys: Iterable[str]) -> dict[str, str]:
    """The display names that follow from the runs. Long numbers get the fewest digits that tell them apart."""
    name = observed_name(runs)
    labels = {} if name == "noisy" else {"noisy_psnr": f"{name[0].upper()}{name[1:]} PSNR (dB)"}
    for key in keys:
        numbers = {as_text(number): number for run in runs if isinstance(number := run.keys.get(key), float)}
        for digits in range(3, 13):
            rounded = {text: short_number(number, digits) for text, number in numbers.items()}
            if len(set(rounded.values())) == len(rounded):
                labels |= {text: short for text, short in rounded.items() if short != text}
                break
    return labels


def short_number(number: float, digits: int = 3) -> str:
    """A number that someone may have typed stays as it is."""
    typed = as_text(float(f"{number:.{_LONGEST_UNROUNDED}g}")) == as_text(number)
    return as_text(number if typed else float(f"{number:.{digits}g}"))


def key_label(key: str, labels: Mapping[str, str]) -> str:
    return labels.get(key) or _COLUMNS.get(key, (key,))[0]


def value_label(value: Value, labels: Mapping[str, str]) -> str:
    if value.label is not None:
        return value.label
    label = key_label(value.value, labels)
    if value.where:
        label += f", {describe_filter(value.where, labels)}"
    if value.baseline:
        label += f" {'minus' if value.minus else 'over'} that of {describe_filter(value.baseline, labels)}"
    return label


def describe_filter(where: Mapping[str, list[object]], labels: Mapping[str, str]) -> str:
    def text(value: object) -> str:
        return short_number(value) if isinstance(value, float) and as_text(value) not in labels else as_text(value)

    items = tuple("/".join(map(text, values)) for values in where.values())
    return group_label(list(where), items, labels)


def item_label(item: str, labels: Mapping[str, str]) -> str:
    """The display name of one value of a key."""
    return labels.get(item) or _NAMES.get(item, item)


def keyed_label(key: str, item: str, labels: Mapping[str, str]) -> str:
    """As `item_label`, but a bare number or truth value says nothing, so it gets the name of its key."""
    label = item_label(item, labels)
    bare = isinstance(canonical(label), float) or label in ("true", "false")
    return f"{key_label(key, labels)} = {label}" if bare else label


def group_label(keys: Sequence[str], values: Group, labels: Mapping[str, str]) -> str:
    return ", ".join(keyed_label(key, item, labels) for key, item in zip(keys, values, strict=True) if item)


def format_number(number: float, value: Value, like: float | None = None) -> str:
    """`number` in the value's format. A spread gets as many decimals as its mean, which is passed as `like`."""
    spec = value.format or ("" if value.divided_by else _COLUMNS.get(value.value, ("", ""))[1])
    if spec:
        return format(number, spec if like is None else spec.replace("+", ""))
    mean = number if like is None else like
    if float(mean).is_integer() and abs(mean) < 1e9:
        return f"{number:.0f}"
    if not 1e-3 <= abs(mean) < 1e6:
        return f"{number:.2e}" if like is None else f"{number:.0e}"
    exponent = int(f"{mean:.2e}".partition("e")[2])
    return f"{number:.{max(0, 2 - exponent)}f}"
