"""Sizes past which pyddemsc refuses, before it allocates."""

from pyddemsc.errors import LimitError

EQUATION_CHARACTERS = 20_000
MODEL_CHARACTERS = 200_000
NESTING = 60
EXPANDED_SIZE = 100_000
CONSTANT_POWER = 1000
DIMENSION = 500
RADIUS = 500
AXES = 6
HARMONIC = 256
FOLDED_NODES = 2001
FOLDED_PARTS = 3 * 10**6
TORUS_SIDE = 1000
MODEL_FILE_BYTES = 10**6
DATA_BYTES = 10**9
RING_NODES = 10**8
SIMULATED_VALUES = 2 * 10**8
EVALUATIONS = 10**9
MESH_INTERVALS = 5000
FRONT_WINDOW = 20_000
COLLOCATION_ENTRIES = 10**8
MONODROMY_SIZE = 5000
HISTORY_SIZE = 200_000
MONODROMY_STEPS = 20000
POINTS = 10**6
SURVEY_SAMPLES = 5000
MONODROMY_MATRICES = 10**6


def require_at_most(value: float, limit: float, what: str, remedy: str) -> None:
    """Raise ``LimitError`` if ``value`` is over ``limit``."""
    if value > limit:
        size = f"{value:,.0f}" if value < 1e15 else f"{value:.1e}"
        raise LimitError(f"{what} is {size}, over the limit of {limit:,.0f}. {remedy}")


def require_dense_size(size: int) -> None:
    require_at_most(
        size,
        MONODROMY_SIZE,
        "The size N0 d of the reduced monodromy matrix",
        "Use master_stability_curves with min_real, or curve_through_zero.",
    )
