"""The connected pieces of some cells of a grid."""

import numpy as np
from numpy.typing import NDArray


def label_pieces(is_inside: NDArray[np.bool_]) -> tuple[NDArray[np.signedinteger], int]:
    """Each cell's piece, counted from 1, and how many there are. Cells connect by their sides."""
    # This is slow to import, and beside Pyomo it brings in scipy.stats too.
    from scipy import ndimage

    return ndimage.label(is_inside)
