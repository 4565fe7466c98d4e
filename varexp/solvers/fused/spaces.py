"""The kernels for images and those for volumes, behind one interface."""

from abc import ABC, abstractmethod

import numpy as np

from varexp.functionals.absolute import Absolute
from varexp.functionals.box import Box
from varexp.functionals.huber import HuberLengths
from varexp.kernels.image import energy, sweep, workspace
from varexp.kernels.image.workspace import Layout
from varexp.kernels.threads import in_parallel
from varexp.problems.structure import Structure
from varexp.result import Array, Weight


class Space(ABC):
    """Memory for x, y and x̄, whose planes `layout` names, and the kernels that work in it."""

    layout: Layout

    @abstractmethod
    def view(self, plane: int, count: int = 1) -> Array:
        """Planes as a field, with its components first."""

    @abstractmethod
    def own_data(self) -> Array:
        """The array that the kernels take for f from now on, for the caller to fill."""

    @abstractmethod
    def set_weight(self, weight: Array) -> None:
        """Replace the data term's weight: a number by a number, or anything by a map."""

    @abstractmethod
    def sweep(self, prox: int, table: Array) -> None:
        """One iteration for each row of `table`."""

    @abstractmethod
    def descend(self, tau: float) -> Array:
        """Leave z = x − τK*y in the planes of x̄. Returns the parts of ‖z − f‖², or for a field alone |z − ∇f|."""

    @abstractmethod
    def primal_sums(self, image: int, term: int, box: Array) -> Array:
        """The values of the data term, the first and the second term, where u is the plane `image`."""

    @abstractmethod
    def dual_sums(self, term: int, box: Array) -> Array:
        """The rows of `kernels.energy.dual_sums`."""

    @abstractmethod
    def keep_feasible(self, scale: float, term: int, box: Array) -> None:
        """Keep in ū the image f + scale·(u − f), inside its bounds."""


def _weights(terms: Structure) -> tuple[Weight, ...]:
    data = terms.data if terms.operator is None and terms.first is not None else None
    return tuple(getattr(each, "w", 1.0) for each in (terms.first or terms.data, terms.second, data))


def _limits(terms: Structure, dtype: np.dtype) -> tuple[float, float]:
    low, high = (terms.box or Box()).feasible(np.array([-np.inf, np.inf], dtype))
    return low, high


class ImageKernels(Space):
    def __init__(self, terms: Structure, f: Array) -> None:
        """It starts at u = f."""
        if terms.first is None:
            self.layout, count = Layout(v=0, q=2, v_bar=5, f=7), 9
        elif terms.second is not None:
            self.layout, count = Layout(u=0, v=1, p=3, q=5, u_bar=8, v_bar=9, f=11), 12
        elif terms.target is not None:
            self.layout, count = Layout(u=0, p=1, u_bar=3, v_bar=4, f=6), 7
        else:
            self.layout, count = Layout(u=0, p=1, u_bar=3, f=4), 5
        grid, anisotropic = terms.problem.grid, type(terms.first) is Absolute
        rounding = terms.first.width / float(terms.first.w) if type(terms.first) is HuberLengths else 0.0
        coupled, options = grid.coupled and not anisotropic, (*_limits(terms, f.dtype), rounding)
        self.memory = workspace.allocate(f, self.layout, count, coupled, _weights(terms), options, anisotropic)
        self._colour, self._rows = grid.channels is not None, grid.shape[0]
        planes = np.require(f, requirements=["C", "W"]).reshape(-1, *grid.shape)
        in_parallel(lambda band: workspace.load(self.memory, planes, *band), self.bands)
        if terms.first is None:
            self.view(self.layout.f, 2)[...] = terms.centre
        elif terms.target is not None:
            self.view(self.layout.v_bar, 2)[...] = terms.target

    def own_data(self) -> Array:
        return self.view(self.layout.f)[0]

    def set_weight(self, weight: Array) -> None:
        if weight.ndim:
            self.memory = self.memory._replace(data_weight=weight)
        else:
            self.memory.data_weight[...] = weight

    @property
    def bands(self) -> list[tuple[int, int]]:
        return sweep.row_bands(self.memory)

    def view(self, plane: int, count: int = 1) -> Array:
        return workspace.view(self.memory, plane, count, self._colour)

    def sweep(self, prox: int, table: Array) -> None:
        sweep.sweep(self.memory, prox, table)

    def descend(self, tau: float) -> Array:
        return sweep.descend(self.memory, tau)

    def primal_sums(self, image: int, term: int, box: Array) -> Array:
        rows = np.zeros((self._rows, 3))
        in_parallel(lambda band: energy.primal_sums(self.memory, image, term, box, rows, *band), self.bands)
        return np.asarray(rows.sum(axis=0))

    def dual_sums(self, term: int, box: Array) -> Array:
        rows = np.zeros((self._rows, 4))
        in_parallel(lambda band: energy.dual_sums(self.memory, term, box, rows, *band), self.bands)
        return rows

    def keep_feasible(self, scale: float, term: int, box: Array) -> None:
        in_parallel(lambda band: energy.keep_feasible(self.memory, scale, term, box, *band), self.bands)


class VolumeKernels(Space):
    def __init__(self, terms: Structure, f: Array) -> None:
        from varexp.kernels.volume import energy, layout, sweep

        self._energy, self._layouts, self._sweeps, self._f = energy, layout, sweep, f
        if terms.second is None:
            self.layout, count = Layout(u=0, p=1, u_bar=4), 5
        else:
            self.layout, count = Layout(u=0, v=1, p=4, q=7, u_bar=13, v_bar=14), 17
        grid = terms.problem.grid
        self._memory = layout.allocate(
            f, grid.spacing, self.layout, count, grid.coupled, _weights(terms), _limits(terms, f.dtype)
        )
        self.view(0)[0] = f

    def own_data(self) -> Array:
        self._memory = self._memory._replace(f=np.empty_like(self._memory.f))
        return self._memory.f.reshape(self._f.shape)

    def set_weight(self, weight: Array) -> None:
        if weight.ndim:
            self._memory = self._memory._replace(data_weight=weight.ravel())
        else:
            self._memory.data_weight[...] = weight

    def view(self, plane: int, count: int = 1) -> Array:
        return self._layouts.view(self._memory, plane, count, self._f.shape)

    def sweep(self, prox: int, table: Array) -> None:
        self._sweeps.sweep(self._memory, prox, table)

    def descend(self, tau: float) -> Array:
        return self._sweeps.descend(self._memory, tau)

    def primal_sums(self, image: int, term: int, box: Array) -> Array:
        return np.asarray(self._energy.primal_sums(self._memory, image, term).sum(axis=0))

    def dual_sums(self, term: int, box: Array) -> Array:
        return self._energy.dual_sums(self._memory, term, box)

    def keep_feasible(self, scale: float, term: int, box: Array) -> None:
        bar = np.subtract(self.view(0)[0], self._f, out=self.view(self.layout.u_bar)[0])
        bar *= scale
        bar += self._f
