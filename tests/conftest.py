import os

import pytest

# The matrices are small, and the tests already run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="run the long tests instead of the others")


def _is_long(item):
    mark = item.get_closest_marker("long")
    return bool(mark) and (not mark.args or any(case in item.callspec.id for case in mark.args))


def pytest_collection_modifyitems(config, items):
    wanted = config.getoption("--long")
    config.hook.pytest_deselected(items=[item for item in items if _is_long(item) != wanted])
    items[:] = [item for item in items if _is_long(item) == wanted]


def _missing(item):
    """Why the test cannot run here, or None."""
    needs_biftool = item.get_closest_marker("biftool")
    if not needs_biftool and not item.get_closest_marker("octave"):
        return None
    from pyddemsc.engine.biftool.locate import require_biftool, require_octave
    from pyddemsc.errors import EngineError

    try:
        require_biftool() if needs_biftool else require_octave()
    except EngineError as error:
        return " ".join(str(error).split())
    return None


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if reason := _missing(item):
        if os.environ.get("PYDDEMSC_REQUIRE_BIFTOOL") == "1":
            pytest.fail(f"PYDDEMSC_REQUIRE_BIFTOOL=1, but: {reason}", pytrace=False)
        pytest.skip(reason)


@pytest.fixture(
    scope="session", params=["native", pytest.param("biftool", marks=pytest.mark.biftool)]
)
def engine(request):
    """The name of each engine in turn."""
    return request.param
