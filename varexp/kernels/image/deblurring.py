"""The right-hand side of a primal step that is measured by the Laplacian."""

from varexp.kernels.image.workspace import Workspace, line, row_count
from varexp.kernels.jit import kernel
from varexp.result import Array


@kernel
def laplacian_right_side(
    space: Workspace, pulled_back: Array, tau: float, periodic: bool, out: Array, first: int, last: int
) -> None:
    """τ(L*f − ∇*p) − Δu/8, given z = u − τ∇*p in the plane of ū and `pulled_back` = L*f."""
    at, real, rows, width = space.layout, space.planes.dtype.type, row_count(space), space.width
    for i in range(first, last):
        for c in range(len(out)):
            u, z, data, target = line(space, i, c, at.u), line(space, i, c, at.u_bar), pulled_back[c, i], out[c, i]
            above = line(space, (i - 1) % rows if periodic else max(i - 1, 0), c, at.u)
            below = line(space, (i + 1) % rows if periodic else min(i + 1, rows - 1), c, at.u)
            for j in range(width):
                neighbours = above[j] + below[j] + u[j - 1] + u[j + 1]
                target[j] = z[j] + real(tau) * data[j] - real(0.5) * u[j] - real(0.125) * neighbours
            # The loop took the spare entries for the neighbours across the border.
            target[0] += real(0.125) * (u[-1] - u[width - 1 if periodic else 0])
            target[width - 1] += real(0.125) * (u[width] - u[0 if periodic else width - 1])
