"""Where an image lives."""

from dataclasses import dataclass

from varexp.operators.expressions import Variable
from varexp.operators.pixels import UNBOUND, Pixels

__all__ = ["UNBOUND", "Grid"]


@dataclass(frozen=True)
class Grid(Pixels):
    """The pixels of a signal, an image or a volume. An array on it has any channels first.

    Attributes:
        shape: The number of pixels along each axis, without the channels.
        spacing: The distance between neighbours along each axis. It is 1 if not given.
        channels: The number of channels. It is None for grey, which has no channel axis.
        coupled: Whether the length of a vector at a pixel is taken over all channels at once.
        complex: Whether the channels are real parts and then imaginary parts.

    Example:
        >>> from varexp.terms import Grid
        >>> Grid((4, 5), channels=3).vector_field().shape
        (2, 3, 4, 5)
    """

    def scalar_field(self) -> Variable:
        """A new unknown like the image itself."""
        return Variable(self, self.array_shape)

    def vector_field(self) -> Variable:
        """A new unknown with one component for each axis, like the image's gradient."""
        return Variable(self, (self.axes, *self.array_shape))
