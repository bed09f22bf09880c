"""xarray's objects and netCDF files: coordinates, labels and CF attributes decide."""

import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import pyddemsc as pm

FHN, ONE = pm.Ring({"V": "W", "W": "V"}), pm.Ring({"u": "u[1]"})
TIMES = np.arange(6) / 4
STATES = np.sin(np.arange(96)).reshape(6, 8, 2)
RUN = xr.DataArray(
    STATES, {"time": TIMES, "x": np.arange(8) / 2, "name": ["V", "W"]}, ("time", "x", "name")
)


@pytest.fixture(params=["memory", "NETCDF3_CLASSIC", "NETCDF4"])
def given(request, tmp_path):
    def given(data, **options):
        if request.param == "memory":
            return data
        data.to_netcdf(tmp_path / "run.nc", format=request.param, engine="netcdf4", **options)
        return tmp_path / "run.nc"

    return given


def check(source):
    times, states = pm.read_series(source, FHN)
    assert_array_equal(times, TIMES)
    assert_array_equal(states, STATES)
    assert_array_equal(pm.read_state(source, FHN), STATES[-1])


@pytest.mark.parametrize("order", [slice(None, None, -1), [3, 0, 7, 1, 2, 6, 5, 4]])
def test_nodes_follow_their_coordinate(given, order):
    check(given(RUN.isel(x=order).T))
    check(given(RUN.isel(x=order).to_dataset("name")))
    check(given(RUN.isel(x=order).swap_dims(x="cell")))
    check(given(RUN.assign_coords(x=[f"cell{n + 5}" for n in range(8)]).isel(x=order)))
    with pytest.raises(pm.InputError, match="'x' repeats"):
        pm.read_series(given(RUN.isel(x=[0, 1, 1, 2])), FHN)


def test_labels_name_the_variables(given):
    check(given(RUN.isel(name=[1, 0]).assign_coords(name=["w", "v"])))
    for labels in ["a", "b"], ["V", "V"], ["V", "w2"]:
        with pytest.raises(pm.InputError, match="labels of 'name'.*not the model's"):
            pm.read_series(given(RUN.assign_coords(name=labels)), FHN, "node")
    settings = xr.DataArray([0.1, 0.7], {"parameter": ["eps", "a"]})
    check(given(xr.Dataset({"u": RUN, "settings": settings})))


def test_nodes_and_variables_along_one_axis(given):
    labels = [f"{name}{node}" for node in range(5, 13) for name in "VW"]
    flat = xr.DataArray(STATES.reshape(6, 16), {"t": TIMES, "column": labels})
    check(given(flat[:, ::-1]))
    check(RUN.stack(column=("name", "x")))
    with pytest.raises(pm.InputError, match="one for each of V, W"):
        pm.read_series(RUN.sel(name="V"), FHN, "node")


def test_only_names_and_attributes_make_a_time(given):
    state = RUN[-1].to_dataset("name").drop_vars("time")
    assert_array_equal(pm.read_state(given(state, unlimited_dims=["x"]), FHN), STATES[-1])
    phases = xr.DataArray(np.add.outer(TIMES, np.arange(4)), {"step": TIMES}, ("step", "x"))
    with pytest.raises(pm.InputError, match="no times"):
        pm.read_series(given(phases, unlimited_dims=["step"]), ONE)
    phases.step.attrs["standard_name"] = "time"
    assert_array_equal(pm.read_series(given(phases), ONE)[1][..., 0], phases)


@pytest.mark.parametrize("name", ["time_bnds", "edges"])
def test_bounds_are_no_states(given, name):
    data = xr.Dataset({"q": RUN[..., 0].drop_vars("name")})
    data[name] = ("time", "two"), np.c_[TIMES - 0.1, TIMES + 0.1]
    data.time.attrs |= {"bounds": name} if name == "edges" else {}
    assert_array_equal(pm.read_series(given(data), ONE)[1], STATES[..., :1])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("kind", "value", "attributes"),
    [
        ("f4", -999.9, {"missing_value": -999.9}),
        ("f8", -999.9, {"missing_value": np.float32(-999.9)}),
        ("f8", -999, {"missing_value": "-999"}),
        ("i2", -999, {"missing_value": -999.0, "scale_factor": 0.5}),
        ("i2", -1998, {"missing_value": -999.0, "scale_factor": 0.5}),
        ("f8", 50, {"valid_range": [-9.0, 9.0]}),
        ("f8", netCDF4.default_fillvals["f8"], {}),
    ],
)
def test_missing_values_are_no_data(tmp_path, kind, value, attributes):
    def path(last):
        with netCDF4.Dataset(tmp_path / "state.nc", "w") as file:
            file.createDimension("x", 3)
            file.createVariable("u", kind, "x")[:] = [1, 2, last]
            file["u"].setncatts(attributes)
        return tmp_path / "state.nc"

    found = pm.read_state(path(3), ONE)[:, 0]
    assert_array_equal(found, np.multiply([1, 2, 3], attributes.get("scale_factor", 1)))
    with pytest.raises(pm.InputError, match="NaN"):
        pm.read_state(path(value), ONE)


def test_groups_inherit_coordinates(tmp_path):
    data = RUN.isel(x=slice(None, None, -1)).to_dataset("name")
    xr.Dataset(coords=data.coords).to_netcdf(tmp_path / "run.nc")
    data.drop_vars(data.coords).to_netcdf(tmp_path / "run.nc", "a", group="fields/late")
    check(tmp_path / "run.nc")


def test_dates_are_no_times_of_the_model():
    with pytest.raises(pm.InputError, match="model's own unit"):
        pm.read_series(RUN.assign_coords(time=np.arange(6).astype("M8[ns]")), FHN)


def test_arguments_that_hold_states_follow_their_labels():
    backwards = RUN.isel(x=slice(None, None, -1), name=[1, 0])
    check((TIMES, backwards.drop_vars("time")))
    for start in backwards[0].T, backwards[0].to_dataset("name"):
        assert_allclose(pm.simulate(FHN, start, 0.1).states[0], STATES[0])
    ring = pm.Ring({"th": "1 + sin(th[1] - th)"}, angles=["th"])
    t, x = np.linspace(0, 20, 200), np.arange(8)[::-1] / 2
    phases = np.add.outer((1 + 0.5**0.5) * t, x * np.pi / 2)
    run = xr.Dataset({"th": (("t", "x"), phases)}, {"t": t, "x": x})
    assert pm.wave_from_series(ring, run.t, run).wavenumber == -1 / 8


def test_xarray_is_imported_only_when_needed():
    code = (
        "import sys, pyddemsc as pm; pm.read_state([1, 2], pm.Ring({'u': 'u[1]'}));"
        "assert 'xarray' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
