import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from scan_support import EQUATIONS, Inline, assert_closed_form, growth, landau, landau_wave

import pyddemsc as pm
from pyddemsc.plots.scan import COLOURS
from pyddemsc.scans.run import scan


def inline(start, grid, **options):
    return scan(start, grid, **{"engine": "native", "executor": Inline(), **options})


@pytest.fixture(scope="module")
def wave():
    return landau_wave()


@pytest.fixture(scope="module")
def result(wave):
    return inline(wave, {"alpha": [2, 0.2, 0.8], "k": [1 / 8, 1 / 6]}, rings=[6, 24])


def test_verdicts_match_the_closed_form(result):
    assert_closed_form(result)
    assert result.array().tolist() == [["stable"] * 2, *[["stable", "unstable"]] * 2]
    assert result.array(nodes=6)[:, 0].tolist() == ["does not fit"] * 3
    assert result.array(nodes=6)[2, 1] == "stable"
    assert "alpha (3) x k (2)" in repr(result) and "4 stable, 2 unstable" in repr(result)


def test_the_table_has_a_row_for_each_point_and_size(result):
    table = result.table()
    assert table["nodes"].tolist() == ["all", "6", "24"] * 6
    assert set(table["engine"]) == {"native"}
    rows = table["nodes"] == "24"
    expected = [growth(*at, 24) for at in zip(table["alpha"][rows], table["k"][rows], strict=True)]
    assert table["re_lambda"][rows] == pytest.approx(expected, abs=1e-9)
    assert np.isnan(table["re_lambda"][table["verdict"] == "does not fit"]).all()


def test_the_order_of_the_grid_changes_nothing(wave, result):
    other = inline(wave, {"k": [1 / 6], "alpha": [0.8, 2]}, rings=[24, 6])
    assert (
        other.array("re_lambda", 24)[0].tolist()
        == result.array("re_lambda", 24)[[2, 0], 1].tolist()
    )


def test_a_point_is_reached_round_a_corner_without_a_wave():
    # At alpha = -0.6 there is no wave with k = 1/6.
    assert_closed_form(inline(landau_wave(1 / 6), {"alpha": [-0.6], "k": [1 / 12]}))


def test_a_scan_from_a_model_simulates():
    result = inline(
        landau(), {"alpha": [1.5], "k": [1 / 8, 3 / 8]}, nodes=8, initial=landau_wave().state(8)
    )
    assert result.array().tolist() == [["stable", "unstable"]]
    assert result.points[0].period == pytest.approx(2 * np.pi / (3 - np.sqrt(0.5)))
    assert result.points[1].period == pytest.approx(2 * np.pi / (3 - np.sqrt(0.5)))


def test_a_parameter_named_like_a_column_keeps_its_own():
    ring = pm.Ring(
        {v: side.replace("alpha", "k") for v, side in EQUATIONS.items()}, {"k": 1, "beta": 3}
    )
    wave = landau_wave(ring=ring)
    with pytest.raises(pm.InputError, match="ambiguous"):
        inline(wave, {"k": [2]})
    table = inline(wave, {"parameters.k": [2], "wavenumber": [1 / 6]}).table()
    assert (table["parameters.k"][0], table["k"][0]) == (2, 1 / 6)
    assert table["curvature"][0] == pytest.approx(0.75 / 2.5 - 0.5)


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ({}, {}, "must map names"),
        ({"alfa": [1]}, {}, "Did you mean 'alpha'"),
        ({"alpha": []}, {}, "at least one"),
        ({"alpha": [1, 1.0]}, {}, "each value once"),
        ({"alpha": [np.nan]}, {}, "finite"),
        ({"alpha": "12"}, {}, "finite"),
        ({"k": [0.1], "wavenumber": [0.2]}, {}, "twice"),
        ({"alpha": range(10**30)}, {}, "over the limit"),
        ({"alpha": range(1000), "beta": range(1000)}, {}, "over the limit"),
        ({"alpha": [1]}, {"rings": 20}, "list of sizes"),
        ({"alpha": [1]}, {"nodes": 8}, "from a model"),
        ({"alpha": [1]}, {"workers": 2}, "not both"),
        ({"alpha": [1]}, {"executor": "dask"}, "Executor"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(wave, tmp_path, grid, options, message):
    with pytest.raises(pm.InputError, match=message):
        inline(wave, grid, folder=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_simulated_ring_must_hold_each_k():
    with pytest.raises(pm.InputError, match="multiples of k = 1/8"):
        inline(landau(), {"k": [0.1]}, nodes=8)


def test_the_map_puts_each_verdict_in_its_cell(result):
    ax = result.plot(Figure().add_subplot())
    ax.figure.draw_without_rendering()
    colours = [to_hex(colour) for colour in ax.collections[0].get_facecolors()]
    # Rows of k from below, and alpha in ascending order.
    assert colours == [COLOURS[v] for v in ["stable"] * 3 + ["unstable"] * 2 + ["stable"]]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("alpha", "k")
    assert not ax.xaxis.label.get_parse_math()


def test_slices(wave, result):
    ax = result.plot(Figure().add_subplot(), at={"k": 1 / 6}, quantity="re_lambda", nodes=24)
    expected = [[alpha, growth(alpha, 1 / 6, 24)] for alpha in (0.2, 0.8, 2)]
    assert ax.lines[0].get_xydata() == pytest.approx(np.array(expected))
    cube = type(result)(wave, dict.fromkeys(("alpha", "beta", "k"), (0.1, 0.2)), (), (), "native")
    assert "beta = 0.2" in cube.plot(Figure().add_subplot(), at={"beta": 0.2}).get_title()
    with pytest.raises(pm.InputError, match="Choose a slice"):
        cube.plot()
    with pytest.raises(pm.InputError, match="nearest is 0.2"):
        cube.plot(at={"beta": 0.3})
    with pytest.raises(pm.InputError, match="rings are 6, 24"):
        result.plot(nodes=12)
