"""What has to be chosen before a described cycle has a z1, a z2 and a z3."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Choices:
    """Each product's decisions and, if its cycle does not scale, the T at which that is measured.

    Until a search has settled them, they are only a first guess with which the cycle is possible.
    """

    decisions: Mapping[str, np.ndarray] = field(default_factory=dict)
    reference_cycle: np.ndarray | None = None
    is_settled: bool = False

    def take(self, index: np.ndarray) -> "Choices":
        """Return the choices of the products at these positions, in that order."""
        decisions = {name: values[index] for name, values in self.decisions.items()}
        reference_cycle = None if self.reference_cycle is None else self.reference_cycle[index]
        return Choices(decisions, reference_cycle, self.is_settled)
