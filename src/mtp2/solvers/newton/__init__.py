"""`newton`: projected, preconditioned L-BFGS on a working set of pairs. It forms no Hessian.

The projection is that of Bertsekas's two-metric method, and the update Nocedal's two loops.
docs/newton.md derives the preconditioner, and says where each constant comes from.
"""

from .working_set import newton

__all__ = ["newton"]
