"""Numbers the places that a product can take in the pattern of cycles."""

from typing import NamedTuple

import numpy as np


class Slots(NamedTuple):
    """A slot is a multiple k with an offset from 0 to k − 1. Its number is k − 1 + offset."""

    multiple: np.ndarray  # by slot
    offset: np.ndarray  # by slot
    occupies: np.ndarray  # by cycle and slot: 1 if a product in that slot runs in that cycle, and else 0


def slots_of(multiples: np.ndarray) -> Slots:
    """Return all the slots of the multiples 1, 2, 4, ... that are given."""
    multiple = np.repeat(multiples, multiples)
    offset = np.arange(len(multiple)) + 1 - multiple
    cycles = np.arange(multiple.max())[:, None]
    occupies = cycles % multiple == offset
    return Slots(multiple, offset, occupies.astype(float))
