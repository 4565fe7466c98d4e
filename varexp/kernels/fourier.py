"""The Fourier transform of real float32 arrays, several times as fast as SciPy's, whose wheels use short vectors.

Sixteen lines of the array are copied into a buffer, one in each lane, and transformed there at once by the
Cooley–Tukey algorithm with decimation in frequency. Along the last axis, two real lines share one complex transform.
The inverse is the same transform with the real and the imaginary parts exchanged.
"""

import cmath
import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from varexp.kernels.jit import kernel
from varexp.kernels.threads import bands, in_parallel
from varexp.kernels.vectors import LANES, Symbol, interleaved, separated, traced, transposed
from varexp.result import Array

_RADICES = (8, 4, 2, 3, 5)
_SLOT = 2 * LANES
"""The floats of one entry of the buffer: sixteen real parts, and then sixteen imaginary parts."""
_LEAST_SIZE = 2**15
"""A smaller transform takes SciPy no longer than the rest of an iteration, and isn't worth compiling for."""
_PASSES = 4
"""A transform along one axis costs about as much as so many passes over its memory."""

_Complex = tuple[Symbol, Symbol]


def _turned(z: _Complex, turns: float) -> _Complex:
    """z·exp(−2πi·turns)."""
    (x, y), factor = z, cmath.exp(-2j * math.pi * turns)
    if (4 * turns).is_integer():
        return [(x, y), (y, -x), (-x, -y), (-y, x)][int(4 * turns) % 4]
    return x * factor.real - y * factor.imag, x * factor.imag + y * factor.real


def _dft(z: list[_Complex]) -> list[_Complex]:
    n = len(z)
    if n % 2:
        return [_sum([_turned(each, j * k % n / n) for j, each in enumerate(z)]) for k in range(n)]
    even, odd = _dft(z[::2]), [_turned(each, k / n) for k, each in enumerate(_dft(z[1::2]))]
    pairs = list(zip(even, odd, strict=True))
    return [_sum([a, b]) for a, b in pairs] + [(a[0] - b[0], a[1] - b[1]) for a, b in pairs]


def _sum(z: list[_Complex]) -> _Complex:
    return sum((x for x, _ in z[1:]), z[0][0]), sum((y for _, y in z[1:]), z[0][1])


def _butterfly(radix: int) -> Callable[..., None]:
    def butterfly(work: Symbol, first: Symbol, step: Symbol, twiddles: Symbol, at: Symbol) -> None:
        places = [first + step * j for j in range(radix)]
        for j, (x, y) in enumerate(_dft([(work[place], work[place + LANES]) for place in places])):
            if j:
                c, s = twiddles.repeated(at + 2 * j), twiddles.repeated(at + (2 * j + 1))
                x, y = x * c - y * s, x * s + y * c
            work[places[j]], work[places[j] + LANES] = x, y

    return traced(butterfly)


_radix8, _radix4, _radix2, _radix3, _radix5 = map(_butterfly, _RADICES)


class _Tables(NamedTuple):
    butterflies: Array
    """A row for each: its radix, its first entry, the distance between its entries, and where its twiddles are."""
    twiddles: Array
    order: Array
    """Where the transform leaves each frequency. Zeros follow, for the padding of a spectrum."""
    opposite: Array
    """The same for the negative frequencies."""
    targets: Array
    """Where the inverse wants each frequency of a half spectrum and its negative. The padding goes to a spare entry."""


@lru_cache(maxsize=256)
def _radices(n: int) -> list[int] | None:
    if n == 1:
        return []
    radix = next((each for each in _RADICES if n % each == 0), None)
    return None if radix is None or (rest := _radices(n // radix)) is None else [radix, *rest]


@lru_cache(maxsize=16)
def _tables(n: int) -> _Tables:
    rows, twiddles, length, digits, order = [], np.empty(0, complex), n, np.arange(n), np.zeros(n + 2 * LANES, np.int64)
    for radix in _radices(n) or ():
        step = length // radix
        block, k = np.divmod(np.arange(n // radix), step)
        columns = radix, _SLOT * (block * length + k), _SLOT * step, 2 * (len(twiddles) + radix * k)
        rows.append(np.stack(np.broadcast_arrays(*columns), axis=1))
        twiddles = np.r_[twiddles, np.exp(-2j * np.pi / length * np.outer(range(step), range(radix))).ravel()]
        order[:n] += digits % radix * step * _SLOT
        digits, length = digits // radix, step
    k = np.arange(len(order))
    targets = _SLOT * np.where(k <= n // 2, [k, -k % n], n).T.ravel()
    butterflies = np.concatenate(rows).astype(np.int64)
    return _Tables(butterflies, twiddles.astype(np.complex64).view(np.float32), order, order[-k % n], targets)


@traced
def _take_tile(source: Symbol, at: Symbol, pitch: Symbol, work: Symbol, to: Symbol) -> None:
    for j, column in enumerate(transposed([source[at + pitch * i] for i in range(LANES)])):
        work[to + _SLOT * j] = column


@traced
def _give_tile(work: Symbol, part: Symbol, order: Symbol, j: Symbol, out: Symbol, at: Symbol, pitch: Symbol) -> None:
    for i, row in enumerate(transposed([work[order.integer(j + k) + part] for k in range(LANES)])):
        out[at + pitch * i] = row


@traced
def _give_spectra(
    work: Symbol, order: Symbol, opposite: Symbol, k: Symbol, out: Symbol, at: Symbol, pitch: Symbol
) -> None:
    """Eight frequencies of 32 real lines. If Z is the transform of x + iy, then 2X = Z + Z̄₋ and 2iY = Z − Z̄₋."""
    first, second = [], []
    for j in range(LANES // 2):
        (a, b), (c, d) = ((work[e], work[e + LANES]) for e in (order.integer(k + j), opposite.integer(k + j)))
        first += [(a + c) * 0.5, (b - d) * 0.5]
        second += [(b + d) * 0.5, (c - a) * 0.5]
    for i, row in enumerate(transposed(first) + transposed(second)):
        out[at + pitch * i] = row


@traced
def _take_spectra(
    source: Symbol, at: Symbol, pitch: Symbol, scale: Symbol, work: Symbol, targets: Symbol, k: Symbol
) -> None:
    """The inverse of `_give_spectra`: Z = X + iY and Z₋ = X̄ + iȲ, with their parts exchanged."""
    rows = [source[at + pitch * i] * scale.repeated(0) for i in range(2 * LANES)]
    first, second = transposed(rows[:LANES]), transposed(rows[LANES:])
    for j in range(0, LANES, 2):
        (a, b), (c, d) = first[j : j + 2], second[j : j + 2]
        here, there = targets.integer(k * 2 + j), targets.integer(k * 2 + (j + 1))
        work[here], work[here + LANES], work[there], work[there + LANES] = b + c, a - d, c - b, a + d


@traced
def _take_complex(source: Symbol, at: Symbol, work: Symbol, real: Symbol, imaginary: Symbol) -> None:
    work[real], work[imaginary] = separated(source[at], source[at + LANES])


@traced
def _give_complex(work: Symbol, real: Symbol, imaginary: Symbol, out: Symbol, at: Symbol) -> None:
    out[at], out[at + LANES] = interleaved(work[real], work[imaginary])


@kernel
def _transform(work: Array, butterflies: Array, twiddles: Array) -> None:
    for i in range(len(butterflies)):
        radix, first, step, at = butterflies[i, 0], butterflies[i, 1], butterflies[i, 2], butterflies[i, 3]
        if radix == 8:
            _radix8(work, first, step, twiddles, at)
        elif radix == 4:
            _radix4(work, first, step, twiddles, at)
        elif radix == 2:
            _radix2(work, first, step, twiddles, at)
        elif radix == 3:
            _radix3(work, first, step, twiddles, at)
        else:
            _radix5(work, first, step, twiddles, at)


@kernel
def _along_rows(
    image: Array, spectrum: Array, inverse: bool, scale: Array, tables: _Tables, work: Array, first: int, last: int
) -> None:
    """Blocks of 32 rows. The last block, and the last tile of each, step back so that they are whole."""
    (rows, width), pitch = image.shape, spectrum.shape[1]
    for block in range(first, last):
        row = block * _SLOT if (block + 1) * _SLOT < rows else rows - _SLOT
        if inverse:
            for k in range(0, width // 2 + 1, LANES // 2):
                _take_spectra(spectrum, row * pitch + 2 * k, pitch, scale, work, tables.targets, k)
            _transform(work, tables.butterflies, tables.twiddles)
        for part in range(0, _SLOT, LANES):
            for start in range(0, width, LANES):
                j = start if start + LANES < width else width - LANES
                if inverse:
                    _give_tile(work, LANES - part, tables.order, j, image, (row + part) * width + j, width)
                else:
                    _take_tile(image, (row + part) * width + j, width, work, j * _SLOT + part)
        if not inverse:
            _transform(work, tables.butterflies, tables.twiddles)
            for k in range(0, pitch // 2, LANES // 2):
                _give_spectra(work, tables.order, tables.opposite, k, spectrum, row * pitch + 2 * k, pitch)


@kernel
def _along_columns(spectrum: Array, real: int, tables: _Tables, work: Array, first: int, last: int) -> None:
    """The middle one of three axes, in place and in strips of 16 columns. `real` is 0, or 16 for the inverse."""
    _, rows, pitch = spectrum.shape
    for strip in range(first, last):
        at = strip // (pitch // _SLOT) * rows * pitch + strip % (pitch // _SLOT) * _SLOT
        for i in range(rows):
            _take_complex(spectrum, at + i * pitch, work, i * _SLOT + real, i * _SLOT + LANES - real)
        _transform(work, tables.butterflies, tables.twiddles)
        for i in range(rows):
            _give_complex(work, tables.order[i] + real, tables.order[i] + LANES - real, spectrum, at + i * pitch)


def covers(shape: tuple[int, ...], dtype: np.dtype, axes: int) -> bool:
    """Whether these kernels take the last `axes` axes of such an array: sides without a prime factor above 5."""
    size = math.prod(shape)
    large = size >= _LEAST_SIZE and LANES <= shape[-1] <= size // _SLOT
    return bool(large and dtype == np.float32 and all(_radices(side) for side in shape[-axes:]))


def _aligned(count: int) -> Array:
    """Floats that start on a cache line, so that no vector lies across two."""
    memory = np.empty(count + LANES, np.float32)
    return memory[-memory.ctypes.data // 4 % LANES :][:count]


def empty_spectrum(shape: tuple[int, ...]) -> Array:
    """Room for the half spectrum of a real array. Its last axis is padded to whole vectors, with finite numbers."""
    padded = (*shape[:-1], (shape[-1] // _SLOT + 1) * LANES)
    return _aligned(2 * math.prod(padded)).view(np.complex64).reshape(padded)


def _rows(image: Array, spectrum: Array, inverse: bool, scale: float) -> None:
    width = image.shape[-1]
    lines, tables = image.reshape(-1, width), _tables(width)
    arguments = lines, spectrum.view(np.float32).reshape(len(lines), -1), inverse, np.full(1, scale, np.float32), tables
    # The last two blocks may overlap, so they go to one thread.
    blocks = bands(len(lines) // _SLOT, _PASSES * image.nbytes)
    blocks[-1] = blocks[-1][0], -(-len(lines) // _SLOT)
    in_parallel(lambda band: _along_rows(*arguments, _aligned(_SLOT * (width + 1)), *band), blocks)


def _columns(spectrum: Array, axis: int, inverse: bool) -> None:
    side = spectrum.shape[axis]
    floats, tables = spectrum.view(np.float32).reshape(math.prod(spectrum.shape[:axis]), side, -1), _tables(side)
    strips = bands(floats.size // (side * _SLOT), _PASSES * spectrum.nbytes)
    in_parallel(lambda band: _along_columns(floats, LANES * inverse, tables, _aligned(_SLOT * side), *band), strips)


def forward(image: Array, axes: int, spectrum: Array) -> None:
    """`rfftn` of a contiguous array, into an `empty_spectrum`."""
    _rows(image, spectrum, False, 1.0)
    for axis in range(-2, -axes - 1, -1):
        _columns(spectrum, axis, False)


def inverse(spectrum: Array, axes: int, image: Array) -> None:
    """`irfftn` into a contiguous array. The spectrum must be that of a real array, and is destroyed."""
    for axis in range(-axes, -1):
        _columns(spectrum, axis, True)
    _rows(image, spectrum, True, 1 / math.prod(image.shape[-axes:]))


@kernel
def _multiply(spectrum: Array, multiplier: Array, conjugate: bool, first: int, last: int) -> None:
    for i in range(first, last):
        row = i % len(multiplier)
        for j in range(multiplier.shape[1]):
            spectrum[i, j] *= multiplier[row, j].conjugate() if conjugate else multiplier[row, j]


def filter_into(image: Array, multiplier: Array, conjugate: bool, out: Array) -> None:
    """Multiply the half spectrum of the last axes. `out` may be `image`."""
    spectrum, axes = empty_spectrum(image.shape), multiplier.ndim
    forward(image, axes, spectrum)
    lines, factors = (each.reshape(-1, each.shape[-1]) for each in (spectrum, multiplier))
    in_parallel(lambda band: _multiply(lines, factors, conjugate, *band), bands(len(lines), lines.nbytes))
    inverse(spectrum, axes, out)
