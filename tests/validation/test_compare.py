import json

import landau
import numpy as np
import pytest
from scipy.io import savemat

import pyddemsc as pm
from pyddemsc.cli import main
from pyddemsc.resources import shipped
from pyddemsc.validation.compare import compare_with_authors

# Output of the code of Ruschel and Giraldo (github.com/andrusgiraldo/RG_MasterStability, commit
# ac89f3e) on Octave 7.3 and DDE-Biftool cc05297. Rows are (k, T, their phi, lambda).
CURVE = [
    (0.05, 29.56998653966, 3.455751918949, -0.0816665576022 + 0.2124852271662j),
    (0.05, 29.56998653966, 1.952299524484, -0.09527963649247 + 0.2096196126481j),
    (0.05, 29.56998653966, 0.4491848590165, -0.04360673167537 + 0.07359292839321j),
    (0.05, 29.56998653966, -0.1491536065132, -0.006256504834324 - 0.02985653468513j),
    (0.05, 29.56998653966, -0.8965946420184, -0.1144909410388 - 0.1302039476168j),
    (0.05, 29.56998653966, -2.406314009984, -0.08711599889125 - 0.2117911624748j),
]
FAMILY = [
    (0.06559788264701, 27.48281281768, -0.01, 1.070830844417e-05 - 0.001269880183506j),
    (0.05604019741999, 28.60126842808, -0.01, -1.413383172962e-05 - 0.001724199155188j),
    (0.04643188976503, 30.27304558308, -0.01, -3.995882997132e-05 - 0.002327239171612j),
]
TIMES = np.linspace(0, 1, 401)


def branch(rows, samples):
    """A branch as their scripts save it. ``samples(k)`` is the profile at ``TIMES``."""
    points = np.zeros(len(rows), [(f, object) for f in ("parameter", "mesh", "profile", "period")])
    for place, (k, period, phi, value) in enumerate(rows):
        parameters = [0.2, 1.0, k * period, -k * period, value.real, value.imag, phi, 1.0, k]
        profile = np.pad(samples(k).T, ((0, 4), (0, 0)))
        points[place] = np.array(parameters), TIMES, profile, period
    return {"point": points}


def landau_rows(k, phis, sign=1, shift=0):
    period = landau.period(k)
    exponents = landau.exponent(k, phis, sign) + 2j * np.pi * shift / period
    pairs = zip(phis, exponents, strict=True)
    return [(k, period, 2 * np.pi * shift * k - phi, value) for phi, value in pairs]


def landau_branch(rows):
    return branch(rows, lambda k: landau.samples(k, TIMES))


def cell(*entries):
    array = np.empty(len(entries), object)
    array[:] = entries
    return array


@pytest.fixture
def saved(tmp_path):
    def save(**variables):
        savemat(tmp_path / "file.mat", variables)
        return tmp_path / "file.mat"

    return save


@pytest.fixture(scope="module")
def fhn():
    """The paper's ring, and its profiles to 6 decimals, so that the engine has work to do."""
    wave = pm.find_wave(pm.read_model(shipped("examples") / "fhn.toml"), nodes=20)

    def samples(k):
        near = pm.correct_wave(wave.ring, wave.samples(), wave.period, k)
        return near(near.period * TIMES).round(6)

    return wave.ring, samples


@pytest.mark.parametrize(("name", "rows"), [("masterCurve", CURVE), ("BifCurve", FAMILY)])
def test_the_authors_figures(fhn, saved, engine, name, rows):
    ring, samples = fhn
    path = saved(**{name: {"branch": branch(rows, samples)}})
    result = compare_with_authors(ring, path, engine=engine)
    assert result.engine == engine and result.agrees(1e-6)
    np.testing.assert_allclose(result.period, [row[1] for row in rows], rtol=0, atol=1e-6)
    np.testing.assert_allclose(result.exponent, [row[3] for row in rows], rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", ["masterCurve", "masterCurveDoublePulse"])
def test_secondary_curves_and_shifted_exponents(saved, name):
    first = landau_branch(landau_rows(0.1, [-2.0, 0.3, 4.0], shift=3))
    second = landau_branch(landau_rows(0.1, [1.0], sign=-1, shift=-1))
    layouts = {
        "masterCurve": {"branch": first, "branch2": second},
        "masterCurveDoublePulse": cell({"k": 0.1, "branches": cell(first, second)}),
    }
    result = compare_with_authors(landau.ring(), saved(**{name: layouts[name]}), engine="native")
    assert len(result) == 4 and len(set(result.branch)) == 2 and result.agrees(1e-8)


@pytest.mark.parametrize("name", ["masterCurve", "BifCurveTwoPulses"])
def test_errors_in_the_file_are_measured(saved, name):
    ((k, period, phi, value),) = landau_rows(0.1, [0.5])
    path = saved(**{name: {"branch": landau_branch([(k, period + 2e-4, phi, value + 3e-5j)])}})
    result = compare_with_authors(landau.ring(), path, engine="native")
    assert result.period_difference == pytest.approx(2e-4, abs=1e-8)
    assert result.exponent_difference == pytest.approx(3e-5, abs=1e-8)
    assert not result.agrees(1e-4) and result.agrees(1e-3)


def test_a_shift_of_lambda_without_one_of_phi_is_a_difference(saved):
    ((k, period, phi, value),) = landau_rows(0.1, [0.5])
    rows = [(k, period, phi, value + 2j * np.pi / period)]
    path = saved(masterCurve={"branch": landau_branch(rows)})
    assert compare_with_authors(landau.ring(), path, engine="native").exponent_difference > 0.1


def test_the_command_and_its_exit_status(saved, tmp_path, capsys):
    (tmp_path / "model.toml").write_text(landau.MODEL)
    rows = [row for k in (0.1, 0.11, 0.12) for row in landau_rows(k, [0.01])]
    path = saved(BifCurve={"branch": landau_branch(rows)})
    command = ["compare", str(tmp_path / "model.toml"), str(path), "--engine", "native", "--quiet"]
    command += ["--out", str(tmp_path / "out"), "--force"]
    assert main([*command, "--json", "--max-points", "2"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["points"], summary["engine"], summary["agrees"]) == (2, "native", True)
    assert (tmp_path / "out" / "comparison.png").read_bytes().startswith(b"\x89PNG")
    table = np.genfromtxt(tmp_path / "out" / "comparison.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["period"], landau.period(np.array([0.1, 0.12])))
    assert main([*command, "--set", "beta=2.0001"]) == 1
    assert "DO NOT agree" in capsys.readouterr().out
    assert main([*command, "--set", "beta=3"]) == 2
    assert "does not fit" in capsys.readouterr().err


def test_foreign_files_and_models_are_refused(saved, tmp_path):
    def refused(path, match, ring=None, kind=pm.FileError):
        with pytest.raises(kind, match=match):
            compare_with_authors(ring or landau.ring(), path, engine="native")

    refused(tmp_path / "absent.mat", "No such file")
    (tmp_path / "text.mat").write_text("# Created by Octave\n" * 20)
    refused(tmp_path / "text.mat", "option -v7")
    refused(saved(other=1.0), "but it holds other")
    refused(saved(BifCurve=np.eye(3)), "field branch is missing")
    refused(saved(BifCurve={"branch": landau_branch([])}), "no points")
    good = landau_branch(landau_rows(0.1, [0.5]) + landau_rows(0.11, [0.5]))
    refused(saved(masterCurve={"branch": good}), "not of one wave")
    path = saved(BifCurve={"branch": good})
    refused(path, "has 2 variables", pm.Ring({"x": "x[1] - x"}), pm.ModelError)
    path.write_bytes(path.read_bytes()[:5000])
    refused(path, "cannot be read as a MAT file")
    for field, value, match in [
        ("period", np.nan, "not finite"),
        ("parameter", np.ones(4), "4 parameters"),
        ("mesh", TIMES[::-1], "does not increase"),
        ("profile", np.ones((2, len(TIMES))), "three rows"),
    ]:
        points = good["point"].copy()
        points[field][1] = value
        refused(saved(BifCurve={"branch": {"point": points}}), match)
