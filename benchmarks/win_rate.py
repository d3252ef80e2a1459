"""The measure by which solvers are compared on real problems."""

import numpy as np


def win_rate(ours, theirs):
    """Return the chance that one of our runs ends lower than one of theirs, ties halved.

    Where each run is a row of figures, there is a chance for each column.
    """
    ours, theirs = np.array(ours)[:, None], np.array(theirs)
    return np.mean((ours < theirs) + (ours == theirs) / 2, axis=(0, 1))
