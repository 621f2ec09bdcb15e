"""Balanced splits of points along their principal axes."""

import numpy as np

from hedgerow import Grouping
from hedgerow_plugins.arrays import Floats, Ints

_LARGEST_SAMPLE = 40_000
_MOST_RUNS = 4096  # of like points; sorting further would take seconds, and part them no better


def sample_of(members: Ints) -> Ints:
    """All of them, or if they are very many, enough to tell their mean and their spread."""
    return members[:: 1 + len(members) // _LARGEST_SAMPLE]


def bisect(vectors: Floats, members: Ints, parts: int, along: Floats | None = None) -> list[Ints]:
    """Parts of nearly equal size, each compact, by cutting across the direction of most spread.

    Each cut faces the way of the one before it, `along`, so that parts which follow each other are near as well.
    """
    parts = min(parts, len(members))
    if parts <= 1:
        return [members]
    sample = sample_of(members)
    centred = vectors[sample] - vectors[sample].mean(axis=0)
    centred /= np.abs(centred).max() or 1
    axis = centred[np.argmax((centred**2).sum(axis=1))]
    for _ in range(8):  # power iteration: the axis need not be exact
        axis = (centred @ axis) @ centred
        axis /= np.abs(axis).max() or 1
    if along is not None and axis @ along < 0:
        axis = -axis
    half = parts // 2
    cut = len(members) * half // parts
    if len(sample) == len(members):
        ordered = members[np.argsort(centred @ axis, kind="stable")]
    else:
        ordered = members[np.argpartition((vectors @ axis)[members], cut)]
    return bisect(vectors, ordered[:cut], half, axis) + bisect(vectors, ordered[cut:], parts - half, axis)


def stratify(vectors: Floats, size: int, rng: np.random.Generator) -> Ints:
    """Labels that part like points: of each two neighbours, one goes to either half, and so on within the halves.

    So a run of labels from one half, quarter and so on is a likeness of the whole as well.
    """
    count = len(vectors)
    order = np.concatenate(bisect(vectors, np.arange(count), min(count // 2, _MOST_RUNS)))
    labels = np.zeros(count, dtype=np.int64)
    while (sizes := np.bincount(labels)).max() > size:
        ranks = np.arange(count) - (np.cumsum(sizes) - sizes)[labels[order]]
        coins = rng.integers(2, size=count)[np.arange(count) - ranks % 2]
        labels[order] = 2 * labels[order] + (ranks + coins) % 2
        order = order[np.argsort(labels[order], kind="stable")]
    return labels


def labels_of(grouping: Grouping, vectors: Floats, most: int) -> Ints:
    """Groups as a partition into at most so many parts, numbered from 0.

    A scenario in several groups stays in its first, and of too many groups like ones are joined.
    """
    labels = np.zeros(len(vectors), dtype=np.int64)
    for label, group in reversed(list(enumerate(grouping.groups))):
        labels[list(group)] = label
    if len(grouping.groups) > most:
        centres = grouping.to_groups(vectors)
        joined = np.zeros(len(centres), dtype=np.int64)
        for label, groups in enumerate(bisect(centres, np.arange(len(centres)), most)):
            joined[groups] = label
        labels = joined[labels]
    return np.unique(labels, return_inverse=True)[1]
