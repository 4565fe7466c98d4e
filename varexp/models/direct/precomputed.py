"""Results that another program has made."""

import glob
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from varexp.errors import InputError
from varexp.imaging.files import read_array, read_image, read_volume
from varexp.models.direct.forward_model import ForwardModel
from varexp.models.direct.reconstructor import Reconstructor
from varexp.models.model import Case
from varexp.operators.measurements.measurement import grid_array
from varexp.operators.projections import norm
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array

_OTHER_UNITS = 30
"""An image whose data would be this many times too large is in other units, such as 0 to 255, and not merely poor."""


@register("model", "precomputed")
@dataclass(frozen=True)
class Precomputed(Reconstructor):
    """Reads what another program made of the inputs that `varexp export` wrote, so that it can stand in a table.

    Each result has the name of its input, with any ending. Floats are taken as they are, with white at 1, and integers
    are divided by their white. Colours are on the last axis. varexp didn't see the work, so `seconds` is NaN.

    Attributes:
        path: The folder of the results. For one call of `restore`, the file itself.
        input_name: The name of the run's input, without its ending. A sweep sets it.

    Example:
        >>> import tempfile, numpy as np, varexp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.save(f"{folder}/theirs.npy", np.full((4, 4), 0.5))
        ...     result = varexp.restore(np.eye(4), model="precomputed", path=f"{folder}/theirs.npy")
        >>> print(result.image.mean(), result.seconds)
        0.5 nan
    """

    path: str | None = None
    input_name: str | None = field(default=None, metadata=PYTHON_ONLY)

    needs_sigma = False
    timed = False

    def declines(self, case: Case) -> str | None:
        if case.leave_out:
            return "the other program has seen all of the data, so none can be left out"
        return None if self.path else "it needs the folder of the other program's results in its field path"

    def reconstruct(self, f: Array, A: ForwardModel, sigma: float) -> Array:
        file, grid = self._file(), self.grid_for(f)
        u = read_array(file)
        if u.dtype.kind in "iub":
            u = read_volume(file)[0] if grid.axes == 3 else read_image(file)
        if not grid.channels and u.shape == (*grid.shape, 3) and (u == u[..., :1]).all():  # Grey, saved as RGB.
            u = u[..., 0]
        channels = () if grid.complex or not grid.channels else (grid.channels,)
        if u.squeeze().shape != np.empty((*grid.shape, *channels), bool).squeeze().shape:
            raise InputError(f"{file} has the shape {u.shape}, and the image has {(*grid.shape, *channels)}.")
        u = u.reshape(*grid.shape, *channels)
        if grid.complex:
            u = grid_array(u.astype(complex), grid)
        elif np.iscomplexobj(u):
            u = np.abs(u)
        u = (np.moveaxis(u, -1, 0) if channels else u).astype(f.dtype)
        if np.isfinite(u).all() and norm(u) > _OTHER_UNITS * norm(A.plain(f)) > 0:
            raise InputError(f"{file} has values up to {abs(u).max():.4g}. Save it in the units of the exported input.")
        return u

    def _file(self) -> Path:
        path = Path(str(self.path)).expanduser()
        if self.input_name is None:
            return path
        found = sorted(path.glob(f"{glob.escape(self.input_name)}.*"))
        if not found:
            raise InputError(
                f"{path} has no file named {self.input_name}, with any ending. `varexp export` writes the inputs, and "
                "each result must have the name of its input."
            )
        if len(found) > 1:
            raise InputError(f"{path} has several results for one input: {', '.join(each.name for each in found)}.")
        return found[0]
