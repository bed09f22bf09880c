"""Saved workspaces of MATLAB and Octave."""

import gzip
import pickle
import struct
import subprocess
from importlib.util import find_spec

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from pyddemsc import FileError, InputError, LimitError, Ring, read_profile, read_series, read_state

FHN, XY = Ring({"V": "W", "W": "V"}), Ring({"x": "y", "y": "x"})
TIMES = np.arange(7) / 4
STATES = np.sin(np.arange(42)).reshape(7, 3, 2)
FLAT = STATES.reshape(7, 6)
CLUTTER = {
    "A": np.ones((3, 3)),
    "x0": FLAT[0],
    "tspan": [0, 1.5],
    "T": 1.5,
    "title": "run 1",
    "p": {"eps": 0.1, "weights": [1.0, 2, 3]},
    "cells": np.array([1, "a"], object),
    "mean_field": FLAT.mean(axis=1),
    "centre": STATES.mean(axis=1),
    "first_two": FLAT[:, :4],
    "modes": np.array([1j, np.nan]),
}
OCTAVE_TEXT = """# Created by Octave 7.3.0, Mon Dec 21 00:54:32 2026 UTC <someone@somewhere>
# name: t
# type: double_range
# base, limit, increment
0 0.29999999999999999 0.10000000000000001


# name: x
# type: global matrix
# rows: 4
# columns: 2
 1 2
 3 4
 5 6
 7 8


# name: f
# type: function handle
@<anonymous>
@(q) t * q
# length: 1
# name: t
# type: scalar
2


# name: note
# type: string
# elements: 1
# length: 27

# name: x
# type: scalar
1

"""


def check(series):
    assert_array_equal(series[0], TIMES)
    assert_allclose(series[1], STATES, rtol=1e-15)


@pytest.fixture
def mat(tmp_path):
    def mat(**arrays):
        scipy.io.savemat(tmp_path / "run.mat", arrays)
        return tmp_path / "run.mat"

    return mat


@pytest.mark.parametrize("ring", [XY, FHN])
@pytest.mark.parametrize("name", ["x", "y", "states"])
def test_times_and_one_array_among_others(mat, ring, name):
    for path in (mat(t=TIMES, **{name: FLAT}, **more) for more in ({}, CLUTTER)):
        check(read_series(path, ring, "node"))
        assert_array_equal(read_state(path, ring, order="node"), STATES[-1])
        with pytest.raises(InputError, match="give the order"):
            read_series(path, ring)


def test_arrays_under_the_variables_names(mat):
    V, W = STATES.T
    check(read_series(mat(t=TIMES, x=V, y=W, **CLUTTER), XY))
    check(read_series(mat(t=TIMES, V=V, W=W, y=FLAT, **CLUTTER), FHN))
    check(read_series(mat(out={"tt": TIMES, "V": V, "W": W}, A=np.eye(4)), FHN))
    one_node = mat(t=TIMES, V=V[0], W=W[0], y=FLAT)
    check(read_series(one_node, FHN, "node"))
    assert_array_equal(read_profile(one_node, FHN)[1], STATES[:, 0])
    with pytest.raises(InputError, match=r"one for each of V, W.*V \(3, 7\)"):
        read_series(mat(t=TIMES, V=V), FHN, "node")


def test_several_arrays_that_could_be_the_states(mat):
    path = mat(t=TIMES, x=FLAT, rates=FLAT + 1)
    with pytest.raises(InputError, match=r"x; rates could hold.*ignore"):
        read_series(path, XY, "node")
    check(read_series(path, XY, "node", ignore="rates"))
    first, second = ({"solver": "ode45", "x": TIMES, "y": FLAT.T + n} for n in (0, 1))
    check(read_series(mat(sol=first, t=TIMES, y=FLAT), XY, "node"))
    with pytest.raises(InputError, match="could hold"):
        read_series(mat(sol=first, other=second), XY, "node")
    check(read_series(mat(sol=first, other=second), XY, "node", ignore="other"))


def test_a_state_is_not_taken_for_a_series_and_times_must_fit(mat):
    assert_array_equal(read_state(mat(tspan=[0, 4], u0=STATES[0], N=3), FHN), STATES[0])
    with pytest.raises(InputError, match=r"t \(5,\), y \(7, 6\)"):
        read_series(mat(t=TIMES[:5], y=FLAT), FHN, "node")


def test_a_solvers_counts_and_settings_hide_no_variables(tmp_path):
    x, y = STATES.T
    np.savez(tmp_path / "a.npz", t=TIMES, x=x, y=y, nfev=9, settings={"rtol": 1e-9})
    check(read_series(tmp_path / "a.npz", XY))
    np.savez(tmp_path / "a.npz", t=TIMES, V=x, W=y, y=FLAT + 1, nfev=9)
    check(read_series(tmp_path / "a.npz", FHN))
    np.savez(tmp_path / "a.npz", t=TIMES, y=FLAT.T, nfev=9, t_events=None)
    check(read_series(tmp_path / "a.npz", XY, "node"))


def test_a_point_of_dde_biftool(mat):
    point = {"kind": "psol", "parameter": [1.0, 2], "mesh": TIMES, "profile": STATES[:, 0].T}
    assert_array_equal(np.c_[read_profile(mat(point=point), FHN)], np.c_[TIMES, STATES[:, 0]])


def test_matlabs_objects_and_their_store_are_passed_over(mat):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(array_class, *parts):
        return element(14, element(6, struct.pack("<II", array_class, 0)) + b"".join(parts))

    store = matrix(9, element(5, struct.pack("<ii", 1, 8)), element(1, b""), element(2, bytes(8)))
    table = matrix(17, *(element(1, word) for word in (b"results", b"MCOS", b"table")), store)
    path = mat(u0=STATES[0])
    path.write_bytes(path.read_bytes() + table + store)
    assert "__function_workspace__" in scipy.io.loadmat(path)
    assert_array_equal(read_state(path, FHN), STATES[0])


def test_formats_that_are_not_read_are_named(tmp_path):
    path = tmp_path / "run"
    scipy.io.savemat(path, {"x": FLAT}, appendmat=False, format="4")
    for content, message in [
        (path.read_bytes(), "MATLAB's -v4.*with -v7"),
        (gzip.compress(b"X\n\0\0\0\3\0\4\2\2\0\3\5\0"), r"\.rds.*write\.csv"),
        (b"A\n3\n262658\n197888\n5\n", r"\.rds"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), r"\.RData.*write\.csv"),
        (pickle.dumps(FLAT), "pickle.*savez"),
    ]:
        path.write_bytes(content)
        with pytest.raises(FileError, match=message):
            read_series(path, XY)


def test_matlabs_hdf5(tmp_path):
    h5py = pytest.importorskip("h5py")
    path = tmp_path / "run.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values, kind in [
            ("t", TIMES[None], "double"),
            ("x", STATES.T, "double"),
            ("text", np.ones((6, 7), "u2"), "char"),
            ("table", np.ones((6, 7), "u4"), "table"),
            ("#refs#/x", FLAT.T + 1, "double"),
            ("#refs#/t", TIMES[None], "double"),
        ]:
            file[name] = values
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + path.read_bytes()[512:])
    check(read_series(path, XY))


def test_plain_hdf5_stays_inside_its_file_and_its_limits(tmp_path):
    h5py = pytest.importorskip("h5py")
    (tmp_path / "raw").write_bytes((FLAT + 1).tobytes())
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["run/time"], file["run/states"], file["run/loop"] = TIMES, STATES, file["/"]
        file["run/link"] = h5py.ExternalLink("missing.h5", "/")
        file.create_dataset("run/y", (7, 6), float, external=str(tmp_path / "raw"))
    check(read_series(tmp_path / "run.h5", XY))
    with h5py.File(tmp_path / "run.h5", "a") as file:
        file.create_dataset("huge", (10**6, 10**6), float, chunks=(10, 10))
    with pytest.raises(LimitError):
        read_series(tmp_path / "run.h5", XY)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_octaves_text(tmp_path, newline):
    path = tmp_path / "run.txt"
    path.write_text(OCTAVE_TEXT, newline=newline)
    times, states = read_series(path, Ring({"u": "u[1]"}))
    assert_allclose(times, [0, 0.1, 0.2, 0.3])
    assert states[..., 0].tolist() == [[1, 2], [3, 4], [5, 6], [7, 8]]
    path.write_text(OCTAVE_TEXT[: OCTAVE_TEXT.index(" 7 8")])
    with pytest.raises(FileError, match="cut short"):
        read_series(path, XY)


@pytest.mark.octave
def test_what_octave_saves(tmp_path):
    from pyddemsc.engine.biftool.locate import require_octave

    script = """
        t = 0:0.25:1.5; x = reshape(sin(0:41), 6, 7)'; u = permute(reshape(x, 7, 2, 3), [1 3 2]);
        save -text cube t u; save -hdf5 cube5 t u; save -binary binary t u; clear u;
        name = "run"; c = {1, [1 2]}; p.w = int8([1 2 3]); s = struct("t", {1, 2}); I = eye(3);
        z = [1i NA]; e = []; big = x > 0; S = speye(3); f = @(y) y * I; g = @sin;
        save -text text; save -hdf5 hdf5; save -zip -text zip; clear f g big; save -v7 v7;
    """
    subprocess.run([require_octave(), "--norc", "--eval", script], cwd=tmp_path, check=True)
    for name in "cube", "text", "zip", "v7", *(["cube5", "hdf5"] if find_spec("h5py") else []):
        check(read_series(tmp_path / name, XY, "node"))
    with pytest.raises(FileError, match="-v7 or -text"):
        read_series(tmp_path / "binary", XY)
