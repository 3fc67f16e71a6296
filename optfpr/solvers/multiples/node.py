"""A node of the branch and bound over the basic cycle T."""

from dataclasses import dataclass, field


@dataclass(order=True)
class CycleNode:
    """A node holds the plans with T from `shortest` to `longest`, and with n from `least` to `most`.

    None of them costs less above z1 than `bound`, by which nodes sort.
    """

    bound: float
    shortest: float
    longest: float
    least: int
    most: int
    setup_price: float = 0.0  # the Lagrange multiplier of machine time that gave the bound
    turn_seconds: float = field(default=0.0, compare=False)  # how long HiGHS last had for it; 0 before its first turn
