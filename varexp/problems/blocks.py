"""Several arrays as one, so that a solver can add and scale them, and several expressions as one matrix."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from varexp.operators.expressions import Expression, Variable
from varexp.operators.operator import Grid, Sparse
from varexp.result import Array


class Blocks:
    """If every block is a field on the grid, their components are stacked on a first axis. Otherwise all is flat."""

    def __init__(self, shapes: Sequence[tuple[int, ...]], grid: Grid) -> None:
        unit = grid.array_shape
        self.shapes = list(shapes)
        self.stacked = all(unit in (shape, shape[1:]) for shape in shapes)
        ends = list(accumulate(map(math.prod, shapes), initial=0))
        self.size = ends[-1]
        self.shape = (self.size // grid.size, *unit) if self.stacked else (self.size,)
        self._slices = [slice(*pair) for pair in pairwise(end // grid.size if self.stacked else end for end in ends)]

    def views(self, array: Array) -> list[Array]:
        return [array[part].reshape(shape) for part, shape in zip(self._slices, self.shapes, strict=True)]

    def joined(self, blocks: Sequence[Array], dtype: np.dtype) -> Array:
        if len(blocks) == 1 and blocks[0].dtype == dtype:
            return blocks[0].reshape(self.shape)
        out = np.empty(self.shape, dtype)
        for view, block in zip(self.views(out), blocks, strict=True):
            view[...] = block
        return out


def stacked_matrix(rows: Sequence[Expression], columns: Sequence[Variable]) -> Sparse | None:
    """The matrix that maps the variables `columns` to the expressions `rows`, or None if an operator has none."""
    from scipy import sparse

    blocks = [[sparse.csr_array((math.prod(row.shape), math.prod(each.shape))) for each in columns] for row in rows]
    for row, expression in zip(blocks, rows, strict=True):
        for variable, factor, operator in expression.parts():
            if variable in columns:
                if (matrix := operator.matrix()) is None:
                    return None
                row[columns.index(variable)] += factor * matrix
    return sparse.block_array(blocks, format="csr")
