"""Balanced splits of points along their principal axes."""

import numpy as np

from hedgerow_plugins.arrays import Floats, Ints


def bisect(vectors: Floats, members: Ints, parts: int) -> list[Ints]:
    """Parts of nearly equal size, each compact, by cutting across the direction of most spread."""
    parts = min(parts, len(members))
    if parts <= 1:
        return [members]
    centred = vectors[members] - vectors[members].mean(axis=0)
    centred /= np.abs(centred).max() or 1
    axis = centred[np.argmax((centred**2).sum(axis=1))]
    for _ in range(8):  # power iteration: the axis need not be exact
        axis = (centred @ axis) @ centred
        axis /= np.abs(axis).max() or 1
    ordered = members[np.argsort(centred @ axis, kind="stable")]
    half = parts // 2
    cut = len(members) * half // parts
    return bisect(vectors, ordered[:cut], half) + bisect(vectors, ordered[cut:], parts - half)
