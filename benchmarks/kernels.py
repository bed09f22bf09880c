"""The time that a job spends inside compiled linear algebra, which no tuning of Python can save."""

import cProfile
import pstats

# SuperLU's factors and solves, and SciPy's sparse products.
_COMPILED = "superlu", "SuperLU", "_sparsetools"
# These do little but call LAPACK or BLAS.
_CALLERS = {"schur", "eig", "eigvals", "qr", "_deflated", "outer_basis", "power"}


def kernel_seconds(work, *arguments, **options):
    """A lower bound, since most dense products are not counted."""
    profile = cProfile.Profile()
    profile.runcall(work, *arguments, **options)
    return sum(
        own
        for (_, _, name), (_, _, own, *_) in pstats.Stats(profile).stats.items()
        if name in _CALLERS or any(part in name for part in _COMPILED)
    )
