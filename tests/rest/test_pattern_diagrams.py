"""Boundaries, diagrams and scans of states at rest."""

import numpy as np
import pytest
from resting import brusselator, brusselator_ring, crest, diffusion, ring_eigenvalues

import pyddemsc as pm
from pyddemsc.diagram.picture import REGIONS


def spiral(a=1.0, nodes=12):
    """Of the real Ginzburg-Landau ring."""
    equations = {z: f"a*{z} - (x^2 + y^2)*{z} + D*{diffusion(z)}" for z in "xy"}
    phases = 2 * np.pi * np.arange(nodes) / nodes
    start = 0.8 * np.column_stack([np.cos(phases), np.sin(phases)])
    return pm.find_pattern(pm.Ring(equations, {"a": a, "D": 1}), initial=start)


def onset(k):
    """a/D, where the spiral is born."""
    return 2 - 2 * np.cos(2 * np.pi * k)


def eckhaus(k):
    return onset(k) + 2 * np.sin(2 * np.pi * k) ** 2 / np.cos(2 * np.pi * k)


def turing(s):
    """The least B at which a mode of the Brusselator's uniform state grows."""
    rate = np.minimum(np.sqrt(0.5), 4 * s)
    return (1 + rate) * (1 + 0.5 / rate)


def shades(diagram):
    across, upward, regions = diagram.regions(100)
    return *np.meshgrid(across, upward), np.array(REGIONS)[regions]


@pytest.mark.long("biftool")
def test_the_turing_line_goes_on_where_its_mode_reaches_pi(engine):
    family = pm.continue_wave(pm.find_pattern(brusselator(B=2), cell=1), "B", 3, engine="native")
    line = pm.continue_boundary(family.special_points[0], "s", 0.05, engine=engine)
    assert line.values[-1] == 0.05
    assert line.places[:, 0] == pytest.approx(turing(line.values), abs=1e-8)
    for s in 0.1, 0.176, 0.18:
        assert line.at(s).value == pytest.approx(turing(s), abs=1e-8)


@pytest.mark.long
def test_the_turing_line_of_a_lattice_is_a_ridge_of_modes(engine):
    sides = ("1, 0", "-1, 0"), ("0, 1", "0, -1")
    across, along = ({z: f"({z}[{m}] - 2*{z} + {z}[{n}])" for z in "uv"} for m, n in sides)
    equations = {
        "u": f"A - (B + 1)*u + u^2*v + {across['u']} + {along['u']}",
        "v": f"B*u - u^2*v + 8*({across['v']} + c*{along['v']})",
    }
    uniform = pm.find_pattern(pm.Lattice(equations, {"A": 2, "B": 2.8, "c": 1}), cell=(1, 1))
    (point,) = pm.continue_wave(uniform, "B", 3.5, engine="native").special_points
    line = pm.continue_boundary(point, "A", 1, engine=engine)
    assert line.places[:, 0] == pytest.approx((1 + line.values / np.sqrt(8)) ** 2, abs=1e-8)
    with pytest.warns(pm.StoppedEarly, match="ridge"):
        assert len(pm.continue_boundary(point, "c", 1.5, engine=engine)) == 1


def test_the_eckhaus_boundary_of_a_sliding_pattern(engine):
    (point,) = pm.continue_wave(spiral(), "D", 1.2, engine="native").special_points
    line = pm.continue_boundary(point, "a", 2, engine=engine)
    assert line.values / line.places[:, 0] == pytest.approx(eckhaus(1 / 12), abs=1e-8)


@pytest.mark.long("biftool")
def test_the_boundaries_of_a_pinned_pattern_are_those_of_whole_rings(engine):
    pattern = pm.find_pattern(brusselator(), initial=crest(9))
    with pytest.warns(pm.StoppedEarly):
        family = pm.continue_wave(pattern, "s", 0.3, rings=[18], max_points=12, engine="native")
    points = [point for point in family.special_points if point.nodes][:3]
    assert [point.kind for point in points] == ["crossing", "crossing", "fold"]
    for point in points:
        line = pm.continue_boundary(point, "B", 3.8, engine=engine)
        for each, (s, b) in zip(line.points, line.places, strict=True):
            whole = ring_eigenvalues(brusselator_ring(s, b), each.wave.state(18))
            assert np.abs(whole).min() < 1e-7


@pytest.mark.long("biftool")
@pytest.mark.parametrize("term", ["u^2", "u^3"])
def test_a_branch_point_of_the_uniform_state(term, engine):
    ring = pm.Ring(
        {"u": f"(a - b^2)*u + c - {term} + {diffusion('u')}"}, {"a": 0, "b": 0.5, "c": 0}
    )
    family = pm.continue_wave(pm.find_pattern(ring, initial=[[0]]), "a", 1, engine="native")
    line = pm.continue_boundary(family.special_points[0], "b", 2, engine=engine)
    assert line.places[:, 0] == pytest.approx(line.values**2, abs=1e-10)
    with pytest.warns(pm.StoppedEarly, match="breaks the symmetry"):
        assert len(pm.continue_boundary(family.special_points[0], "c", 1, engine=engine)) == 1


def test_a_sliding_point_has_no_boundary():
    point = pm.SpecialPoint("sliding", spiral(), "a", 1.0)
    with pytest.raises(pm.InputError, match="no bifurcation"):
        pm.continue_boundary(point, "D", 2)


@pytest.mark.long("biftool")
def test_a_diagram_over_two_parameters(engine):
    diagram = pm.stability_diagram(
        spiral(), "a", (0.05, 2), against=("D", (0.5, 2)), levels=2, engine=engine
    )
    assert sorted(each.kind for each in diagram.boundaries) == ["eckhaus", "onset"]
    d, a, shade = shades(diagram)
    edges = onset(1 / 12), eckhaus(1 / 12)
    exact = np.array(["no wave found", "unstable", "stable"])[np.digitize(a / d, edges)]
    clear = np.abs(a - np.multiply.outer(edges, d)).min(axis=0) > 0.05
    assert (shade == exact)[clear].all()
    assert diagram.verdicts(a=1, D=1.3) == ["unstable"]
    assert "period" not in diagram.table()


@pytest.mark.long("biftool")
def test_the_balloon_has_the_exact_band(engine, tmp_path):
    made = pm.stability_diagram(
        spiral(), "a", (0.05, 3), wavenumbers=(1 / 16, 1 / 7), levels=2, engine=engine
    )
    pm.save(made, tmp_path / "balloon.npz")
    diagram = pm.load(tmp_path / "balloon.npz")
    table = diagram.table()
    for kind, exact, error in ("eckhaus", eckhaus, 1e-7), ("onset", onset, 1e-3):
        rows = table["kind"] == kind
        assert rows.sum() == len(diagram.net) >= 8
        assert table["a"][rows] == pytest.approx(exact(table["k"][rows]), abs=error)
    k, a, shade = shades(diagram)
    exact = np.where(a > eckhaus(k), "stable", np.where(a > onset(k), "unstable", "no wave found"))
    assert (shade == exact)[np.abs(a - [onset(k), eckhaus(k)]).min(axis=0) > 0.05].all()
    # No line has this k.
    beside = eckhaus(3 / 31) + np.array([-1e-4, 1e-4])
    assert [diagram.verdicts(k=3 / 31, a=each) for each in beside] == [["unstable"], ["stable"]]
    with pytest.raises(pm.InputError, match="simple fraction"):
        diagram.verdicts(k=0.1 + 1e-4 * np.pi, a=1)
    assert "interpolated" in diagram.plot().get_title("left")


@pytest.mark.long
def test_a_balloon_holds_both_twins_and_agrees_with_whole_rings():
    pattern = pm.find_pattern(brusselator(), initial=crest(9))
    diagram = pm.stability_diagram(
        pattern, "B", (3.2, 3.8), wavenumbers=(1 / 9, 1 / 5), levels=2, engine="native", workers=2
    )
    ks, bs, regions = diagram.regions(2000)
    seen = set()
    for _, k, _ in diagram.net:
        for b in 3.25, 3.75:
            twins = diagram.waves(k=k, B=b)
            assert len(twins) >= 2
            states = (each.state(16 * each.cell) for each in twins)
            least = min(ring_eigenvalues(brusselator_ring(B=b), x)[0].real for x in states)
            seen.add(shade := REGIONS[regions[np.abs(bs - b).argmin(), np.abs(ks - k).argmin()]])
            assert shade == ("stable" if least < 0 else "unstable")
    assert len(seen) == 2


def test_a_balloon_refuses_what_has_no_k():
    with pytest.raises(pm.InputError, match="across"):
        pm.stability_diagram(spiral(), "k", (0.1, 0.2), against=("a", (0, 1)))
    with pytest.raises(pm.InputError, match="between 0 and 0.5"):
        pm.stability_diagram(spiral(), "a", (0, 1), wavenumbers=(0.1, 0.7))
    with pytest.raises(pm.InputError, match="fixed k"):
        pm.stability_diagram(spiral(), "a", (0, 1), wavenumbers=(0.1, 0.2), nodes=12)
    ring = pm.Ring({"u": f"a*u - u^3 + 0.01*{diffusion('u')}"}, {"a": 1})
    uneven = pm.find_pattern(ring, initial=[1, 1, -1, 0, 1, -1])
    with pytest.raises(pm.InputError, match="one phase"):
        pm.stability_diagram(uneven, "a", (0, 1), wavenumbers=(0.1, 0.2))


@pytest.mark.long("biftool")
def test_a_scan_from_a_pattern(engine):
    grid = {"a": [0.3, 1.0], "k": [1 / 16, 1 / 12, 1 / 9]}
    result = pm.scan(spiral(), grid, workers=1, engine=engine)
    assert result.array().tolist() == [
        ["unstable", "unstable", "no wave found"],
        ["stable", "stable", "unstable"],
    ]
    assert np.isnan(result.array("period")).all()
    with pytest.raises(pm.InputError, match="simple fraction"):
        pm.scan(spiral(), {"k": [np.pi / 30]})
