"""States, time series and profiles from users' files."""

from importlib.util import find_spec

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from pyddemsc.errors import Error, FileError, InputError
from pyddemsc.files.series import read_profile, read_series, read_state
from pyddemsc.model.chromatic import Chromatic
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus

RING = Ring({"V": "V[1] - W", "W": "V"})
TIMES = np.array([0, 0.1, 0.25, 0.7, 1, 1.5, 4])
STATES = np.random.default_rng(0).normal(size=(7, 3, 2))
BY_NODE, BY_VARIABLE = STATES.reshape(7, 6), STATES.swapaxes(1, 2).reshape(7, 6)


@pytest.fixture
def table(tmp_path):
    def table(values, header="", **options):
        path = tmp_path / "data.csv"
        np.savetxt(path, values, header=header, **{"delimiter": ",", "comments": "", **options})
        return path

    return table


def check(series):
    assert_array_equal(series[0], TIMES)
    assert_array_equal(series[1], STATES)


@pytest.mark.parametrize(
    "header",
    [
        "t,V1,V2,V3,W1,W2,W3",
        "A title\n\nTime (ms),V_0,V_1,V_2,W_0,W_1,W_2\nms,mV,mV,mV,,,",
        "t, V1, V2, V3, W1, W2, W3",
        "# t V[1] V[2] V[3] W[1] W[2] W[3]",
        "T,v(1),v(2),v(3),w(1),w(2),w(3)",
    ],
)
def test_header_gives_the_order(table, header):
    check(read_series(table(np.c_[TIMES, BY_VARIABLE], header, encoding="utf-16"), RING))


def test_columns_in_any_order_and_one_row_for_each_node(table):
    check(read_series(table(np.c_[BY_NODE[:, ::-1], TIMES], "W3,V3,W2,V2,W1,V1,t"), RING))
    rows = [[t, n, *STATES[k, n, ::-1]] for n in (2, 0, 1) for k, t in enumerate(TIMES)]
    check(read_series(table(rows, "t,node,W,V"), RING))


def test_no_header_needs_an_order(table):
    with pytest.raises(InputError, match=r"data.csv.*give the order"):
        read_series(table(np.c_[TIMES, BY_NODE]), RING)
    check(read_series(table(np.c_[TIMES, BY_NODE]), RING, "node"))
    check(read_series(np.c_[TIMES, BY_VARIABLE].T, RING, "variable"))
    check(read_series((TIMES, STATES), RING))
    check(read_series(np.c_[TIMES, BY_NODE][[0, 1, 2, 2, 3, 4, 5, 6]], RING, "node"))


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("t,V1,V2,V3,W1,W2,W4", r"no column for W\[3\]"),
        ("t,V1,V2,V3,W1,W2,W999999999", "gaps"),
        ("t,V1,V2,V3,W1,W2,W_2", "Two columns"),
        ("t,V1,V2,V3,W1,W2,Z", "'Z' is not"),
        ("n,V1,V2,V3,W1,W2,W3", "named t"),
        ("V1,V2,V3,W1,W2,W3", "names 6 columns"),
    ],
)
def test_faulty_headers(table, header, message):
    with pytest.raises(InputError, match=message):
        read_series(table(np.c_[TIMES, BY_NODE], header), RING, "node")


def test_names_that_could_belong_to_two_variables(table):
    with pytest.raises(InputError, match="could belong"):
        read_series(table(np.c_[TIMES, BY_NODE[:, :2]], "t,x11,x12"), Ring({"x": "1", "x1": "1"}))


def test_time_must_increase():
    with pytest.raises(InputError, match="does not increase at sample 2"):
        read_series(np.c_[TIMES[::-1], BY_NODE], RING, "node")


@pytest.mark.parametrize(
    ("arrays", "order"),
    [
        ({"t": TIMES, "V": STATES[..., 0], "W": STATES[..., 1], "eps": 0.08}, None),
        ({"time": TIMES[:, None], "u": STATES.T, "tspan": [0.0, 4.0]}, None),
        ({"t": TIMES, "y": BY_VARIABLE.T}, "variable"),
        ({"data": np.c_[TIMES, BY_NODE]}, "node"),
    ],
)
def test_npz_and_mat(tmp_path, arrays, order):
    np.savez(tmp_path / "run.npz", **arrays)
    scipy.io.savemat(tmp_path / "run.mat", arrays)
    for path in (tmp_path / "run.npz", tmp_path / "run.mat"):
        check(read_series(path, RING, order))
        assert_array_equal(read_state(path, RING, 3, order), STATES[-1])


def test_matlab_solution_structure(tmp_path):
    scipy.io.savemat(tmp_path / "s.mat", {"sol": {"solver": "ode45", "x": TIMES, "y": BY_NODE.T}})
    check(read_series(tmp_path / "s.mat", Ring({"x": "y", "y": "x"}), "node"))


def test_damaged_and_foreign_files(tmp_path):
    np.save(tmp_path / "a.npy", STATES)
    np.savez(tmp_path / "a.npz", y=STATES)
    scipy.io.savemat(tmp_path / "a.mat", {"y": STATES})
    for path in list(tmp_path.iterdir()):
        path.write_bytes(path.read_bytes()[:-60])
        with pytest.raises(FileError, match="cut short"):
            read_state(path, RING)
    np.save(tmp_path / "a.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(FileError, match="no plain arrays"):
        read_state(tmp_path / "a.npy", RING)
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file")
    with pytest.raises(FileError, match="cut short" if find_spec("h5py") else "needs the package"):
        read_state(tmp_path / "a.mat", RING)
    for data in ([[1, 2], [3]], np.ones((3, 2)) * 1j, None, [], [[]], 1.0, ([1], [[1], []]), {}):
        for reader in (read_state, read_series, read_profile):
            with pytest.raises(Error):
                reader(data, RING)


def test_states(table):
    state = STATES[0]
    for values, header, order in [
        (state, "", None),
        (state.T, "", None),
        (state[:, ::-1], "W,V", None),
        (np.c_[range(3), state], ",V,W", None),
        (np.c_[1:4, state][::-1], "n,V,W", None),
        (state.T.ravel(), "", "variable"),
        (state.reshape(1, 6), "V1,W1,V2,W2,V3,W3", None),
    ]:
        assert_array_equal(read_state(table(values, header), RING, order=order), state)
    with pytest.raises(InputError, match="3 nodes, not 4"):
        read_state(table(state), RING, 4)
    with pytest.raises(InputError, match="nodes or variables"):
        read_state(table(state[:2]), RING)
    assert_array_equal(read_state(table(state[:2].T), RING, order="variable"), state[:2])


def test_profiles(table):
    samples = STATES[:, 0]
    for source in (table(np.c_[samples[:, ::-1], TIMES], "W,V,t"), np.c_[TIMES, samples].T):
        times, found = read_profile(source, RING)
        assert_array_equal(np.c_[times, found], np.c_[TIMES, samples])
    times, found = read_profile(samples, RING)
    assert times is None
    assert_array_equal(found, samples)
    with pytest.raises(InputError, match="variable is missing"):
        read_profile(np.c_[TIMES, samples[:, 0]], RING)


def test_lattices_are_read_by_site(table):
    ring = Chromatic({"A": {}, "B": {}}, equations=RING.equations)
    sites = STATES.reshape(-1, 2)[:4]
    assert_array_equal(read_state(table(sites, "V,W"), ring), sites.reshape(2, 4))
    assert_array_equal(read_state(sites.T.ravel(), ring, order="variable"), sites.reshape(2, 4))
    assert_array_equal(read_state(table(sites), ring, order="node"), sites.reshape(2, 4))

    torus = Torus({"u": "u[1, 0] + u[0, 1]"}, shape=(3, 2), method="coprime")
    header = "t," + ",".join(f"u[{i}, {j}]" for j in (1, 2) for i in (1, 2, 3))
    states = read_series(table(np.c_[TIMES, BY_VARIABLE], header), torus)[1]
    assert_array_equal(torus.to_lattice(states)[..., 0], STATES)
    assert_array_equal(read_state(table(STATES[0]), torus), states[0])
    with pytest.raises(InputError, match="shape"):
        read_state(table(STATES[0].ravel()), torus)
