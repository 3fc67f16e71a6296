"""T* = sqrt(z2/z3), kept within the limits on T."""

from optfpr.solvers.methods.enumeration import run
from optfpr.solvers.task import Feature, Method

# With n fixed, the enumeration has one case, and that case is the closed form.
METHOD = Method("closed-form", frozenset({Feature.STEPS}), run)
