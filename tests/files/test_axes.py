"""netCDF, Julia's files and plain HDF5: packed numbers, and which axis is which."""

import importlib.util
import sys

import netCDF4
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from pyddemsc import FileError, InputError, Lattice, Ring, Torus, read_series, read_state

FHN, EQUATIONS = Ring({"V": "W", "W": "V"}), {"V": "W[1, 0]", "W": "V[0, 1]"}
SQUARE, OBLONG = (Torus(EQUATIONS, shape=shape) for shape in ((4, 4), (4, 3)))
TIMES = np.arange(5) / 4
# As many nodes as times, so that only names tell those axes apart.
STATES = np.sin(np.arange(50)).reshape(5, 5, 2)
SITES = np.sin(np.arange(160)).reshape(5, 4, 4, 2)
JLD2 = b"HDF5-based Julia Data Format, version 0.2.0\0 (Julia 1.11.2 64-bit LE)\0"


def netcdf(path, variables, kind="NETCDF4", **attributes):
    """Each variable is its dimensions and its values. Those of V and W get the attributes."""
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for name, (dimensions, values) in variables.items():
            values = np.asanyarray(values)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            packed = attributes and name in ("V", "W")
            dtype = "i2" if packed else str if values.dtype.kind == "U" else "f8"
            fill = -32767 if packed else None
            variable = file.createVariable(name, dtype, dimensions.split(), fill_value=fill)
            variable.setncatts(attributes if packed else {})
            variable[:] = values
    return path


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_packed_netcdf(tmp_path, kind):
    V, W = np.moveaxis(STATES, -1, 0)
    variables = {"time": ("time", TIMES), "V": ("time x", V), "W": ("x time", W.T)}
    packing = {"scale_factor": 1e-4, "add_offset": 0.5}
    path = netcdf(tmp_path / "run.nc", variables | {"x": ("x", TIMES)}, kind, **packing)
    times, states = read_series(path, FHN)
    assert_array_equal(times, TIMES)
    assert_allclose(states, STATES, atol=0.51e-4)
    path.write_bytes(path.read_bytes()[:-60])
    with pytest.raises(FileError, match="cut short"):
        read_series(path, FHN)
    variables["V"] = "time x", np.ma.masked_greater(V, 0.99)
    with pytest.raises(InputError, match="NaN"):
        read_series(netcdf(path, variables, kind, **packing), FHN)


def test_netcdf_labels_its_variables_and_numbers_its_nodes(tmp_path):
    nodes = [2, 0, 1, 4, 3]
    variables = {
        "clock": ("clock", TIMES),
        "name": ("name", ["W", "V"]),
        "node": ("node", nodes),
        "solution": ("name node clock", STATES[:, nodes, ::-1].T),
    }
    with netCDF4.Dataset(netcdf(tmp_path / "run.nc", variables), "a") as file:
        file["clock"].axis = "T"
    assert_array_equal(read_series(tmp_path / "run.nc", FHN)[1], STATES)
    last = {"t": ("t", [9.0]), "u": ("component t node", STATES[-1].T[:, None])}
    assert_array_equal(read_state(netcdf(tmp_path / "last.nc", last), FHN), STATES[-1])


@pytest.mark.parametrize("model", [SQUARE, Lattice(EQUATIONS)])
def test_the_sides_of_a_square_in_netcdf(tmp_path, model):
    def path(dimensions, values):
        return netcdf(tmp_path / "run.nc", {"t": ("t", TIMES), "u": (dimensions, values)})

    expected, reverse = model.from_lattice(SITES), SITES.swapaxes(1, 2)
    for dimensions, values in [
        ("t x y var", SITES),
        ("t j i var", reverse),
        ("var j i t", SITES.T),
    ]:
        assert_array_equal(read_series(path(dimensions, values), model)[1], expected)
    for values, transposed in [(SITES, False), (reverse, True)]:
        with pytest.raises(InputError, match="transposed=True"):
            read_series(path("t y x var", values), model)
        found = read_series(path("t y x var", values), model, transposed=transposed)
        assert_array_equal(found[1], expected)


@pytest.fixture
def hdf5(tmp_path):
    """Write arrays as Python does or, with ``julia``, as HDF5.jl and JLD2 do."""
    h5py = pytest.importorskip("h5py")

    def write(arrays, *, julia=False, header=b""):
        path = tmp_path / "run.h5"
        with h5py.File(path, "w", userblock_size=512 * bool(header)) as file:

            def stored(value):
                if not isinstance(value, list):
                    return value.T if julia else value
                parts = [file.create_dataset(f"#{id(v)}", data=stored(v)).ref for v in value]
                return np.array(parts, dtype=h5py.ref_dtype)

            for name, value in arrays.items():
                file[name] = stored(value)
        path.write_bytes(
            header.ljust(512 * bool(header), b"\0") + path.read_bytes()[512 * bool(header) :]
        )
        return path

    return write


def test_jld2_names_its_writer(hdf5):
    pair = [("hi", float), ("lo", float)]
    fields = [("ref", pair), ("step", pair), ("len", int), ("offset", int)]
    steps = np.array(((0.25, 0), (0.25, 0), 5, 2), fields)
    for model, states in [(FHN, STATES[:, :3]), (SQUARE, SITES)]:
        V, W = np.moveaxis(states, (-1, 0), (0, -1))
        for arrays in [
            {"t": TIMES, "V": V, "W": W},
            {"t": TIMES, "u": np.array([V, W])},
            {"t": steps, "u": np.moveaxis(states, 0, -1)},
            {"t": steps, "u": list(states)},
        ]:
            times, found = read_series(hdf5(arrays, julia=True, header=JLD2), model)
            assert_array_equal(times, TIMES)
            assert_array_equal(found, model.from_lattice(states))
    with pytest.raises(InputError, match="Leave out transposed"):
        read_series(hdf5(arrays, julia=True, header=JLD2), SQUARE, transposed=True)


@pytest.mark.parametrize("julia", [False, True])
def test_plain_hdf5_is_asked_about_only_where_both_orders_fit(hdf5, julia):
    for model, states in [(FHN, STATES[:, :3]), (OBLONG, SITES[:, :, :3])]:
        path = hdf5({"t": TIMES, "u": states}, julia=julia)
        assert_array_equal(read_series(path, model)[1], model.from_lattice(states))
    path = hdf5({"V": SITES[0, ..., 0], "W": SITES[0, ..., 1]}, julia=julia)
    with pytest.raises(InputError, match="which side.*transposed=True"):
        read_state(path, SQUARE)
    assert_array_equal(read_state(path, SQUARE, transposed=julia), SQUARE.from_lattice(SITES[0]))


def test_jld2s_adjoints_and_views(hdf5):
    h5py, u = sys.modules["h5py"], Ring({"u": "u[1]"})
    parent, steps = ("parent", h5py.ref_dtype), [("start", int), ("step", int), ("stop", int)]
    indices = ("indices", [("1", [("indices", [("stop", int)])]), ("2", steps)])

    def read(values, fields, *rest):
        path = hdf5({"t": TIMES, "#parent": values}, julia=True, header=JLD2)
        with h5py.File(path, "a") as file:
            file["u"] = np.array((file["#parent"].ref, *rest), [parent, *fields])
        return read_series(path, u)[1][..., 0]

    values = STATES.reshape(5, 10)
    assert_array_equal(read(values.T, []), values)
    assert_array_equal(read(values, [indices], (((5,),), (9, -2, 3))), values[:, 8:1:-2])
    with pytest.raises(InputError, match="collect"):
        read(values, [("offsets", int)], 1)
    path = hdf5({"#parent": SITES[0, ..., 0]}, julia=True, header=JLD2)
    with h5py.File(path, "a") as file:
        file["u"] = np.array((file["#parent"].ref,), [parent])
    assert_array_equal(read_state(path, Lattice({"u": "u[1, 0]"}))[..., 0], SITES[0, ..., 0].T)


@pytest.mark.parametrize(
    ("clock", "states"),
    [("t", "fields/theta"), ("t", "run/th"), ("grid/t", "fields/theta"), ("grid/t", "theta")],
)
def test_times_in_another_group(hdf5, tmp_path, clock, states):
    ring, phases = Ring({"th": "1"}, angles=["th"]), np.add.outer(TIMES, [0.0, 2, 4])
    nested = {}
    for path, values in {clock: TIMES, states: phases}.items():
        group, _, name = path.rpartition("/")
        nested |= {group: {name: values}} if group else {name: values}
    scipy.io.savemat(tmp_path / "run.mat", nested)
    for path in hdf5({clock: TIMES, states: phases}), tmp_path / "run.mat":
        times, found = read_series(path, ring)
        assert_array_equal(np.c_[times, found[..., 0]], np.c_[TIMES, phases])
    with pytest.raises(InputError, match="no times for 'theta'"):
        read_series(hdf5({"zeit": TIMES, "theta": phases}), ring)


def test_plain_hdf5_that_is_packed(hdf5):
    path = hdf5({"u": np.arange(6, dtype="i2").reshape(3, 2)})
    with sys.modules["h5py"].File(path, "a") as file:
        file["u"].attrs["scale_factor"] = 0.5
    assert_array_equal(read_state(path, FHN), np.arange(6).reshape(3, 2) / 2)


def test_hdf5_without_its_library(tmp_path, monkeypatch):
    (tmp_path / "run.h5").write_bytes(b"\x89HDF\r\n")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(FileError, match="pip install h5py"):
        read_state(tmp_path / "run.h5", FHN)
    with pytest.raises(FileError, match="pip install netCDF4"):
        read_state(netcdf(tmp_path / "run.nc", {"u": ("x var", STATES[0])}), FHN)


def test_complex_states(tmp_path):
    ring, states = Ring({"A": "A[1]"}, complex=["A"]), STATES[:, :3]
    z = states @ [1, 1j]
    scipy.io.savemat(tmp_path / "run.mat", {"t": TIMES, "A": z})
    for source in [(TIMES, z), {"t": TIMES, "y": z.T, "nfev": 9}, tmp_path / "run.mat"]:
        assert_array_equal(read_series(source, ring)[1], states)
    assert_array_equal(read_state(z[0], ring), states[0])
    with pytest.raises(InputError, match="real numbers"):
        read_state(z[0], FHN)
