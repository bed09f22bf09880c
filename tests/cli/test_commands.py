"""The commands from end to end, mostly on the Stuart-Landau ring."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import pyddemsc as pm
from pyddemsc import load, write_csv
from pyddemsc.cli import main

DATA = Path(__file__).parents[1] / "data" / "format1"


def period(k, beta=2):
    return 2 * np.pi / (beta - np.sin(2 * np.pi * k))


def eckhaus_alpha(k):
    return -np.cos(4 * np.pi * k) / np.cos(2 * np.pi * k)


def test_the_main_job(command):
    out, err = command("curves fhn --nodes 20 --rings 20,100 --out here")
    for text in "native", "period 29.56998653", "100 nodes: stable", "all sizes: stable":
        assert text in out
    assert all(line.startswith(("Finding the wave", "Curves")) for line in err.splitlines())
    table = np.genfromtxt("here/exponents.csv", delimiter=",", names=True)
    assert len(table) == 240 and table["re_lambda"][1] == approx(-0.0242829651, abs=1e-9)
    assert len(load("here/curves.npz").curves) == 5
    assert Path("here/curves.png").read_bytes().startswith(b"\x89PNG")


def test_a_negative_k_that_the_ring_does_not_hold_is_reached(command):
    facts, err = command("curves LANDAU --nodes 8 --k -1/9 --set beta=3 --json --quiet")
    assert (facts["wave"]["fraction"], facts["rings"][0]["nodes"], err) == ("-1/9", 9, "")
    assert facts["wave"]["period"] == approx(period(-1 / 9, beta=3))


@pytest.mark.parametrize(
    ("options", "searched"),
    [
        ("--nodes 8", [None]),
        ("--nodes 8 --k 1/4", [1 / 4]),
        ("--nodes 8 --k 0", [0]),
        ("--nodes 8 --k -0.22", [-1 / 4, -1 / 8]),
        ("--nodes 8 --k 0.01", [1 / 8, 0]),
        ("--nodes 8 --k 0.01 --amplitude 1", [1 / 8]),
        ("--nodes 8 --k 1/4 --spacing 2", [1 / 4]),
    ],
)
def test_a_failed_search_is_not_repeated(command, monkeypatch, options, searched):
    asked = []

    def fail(*_, wavenumber, **__):
        asked.append(wavenumber)
        raise pm.NoWaveError(f"Nothing at {wavenumber}.")

    monkeypatch.setattr("pyddemsc.cli.start.find_wave", fail)
    _, err = command(f"curves LANDAU {options}", 2)
    assert asked == searched and "Nothing at " + str(asked[0]) in err


def test_a_count_of_crests_as_k_is_pointed_out(command):
    out, err = command("curves LANDAU --wave WAVE --k 9/8 --min-real 0")
    assert "is the same as k = 0.125" in err and "k = 1/8" in out


def test_no_command_gives_the_help(capsys):
    assert main([]) == 2
    assert "pyddemsc curves fhn --nodes 20" in capsys.readouterr().err


def test_a_saved_wave_is_taken_to_the_models_parameters(command):
    out, err = command("curves LANDAU --wave WAVE --set alpha=-0.03 --min-real 0")
    e = np.exp(2j * np.pi / (8 * np.arange(1, 21))) - 1
    rho2 = np.sqrt(0.5) - 0.03
    rates = (-rho2 + np.sqrt(0.5) * e + np.sqrt(rho2**2 - e**2 / 2)).real
    assert f"First unstable size: {8 * (1 + np.argmax(rates > 0))}\n" in out
    assert "(partial)" in out and "from alpha = 1 to -0.03" in err


@pytest.mark.parametrize("source", ["--profile", "--series", "--initial", "table"])
def test_users_own_starts(command, source):
    wave, model = load(DATA / "wave.npz"), "LANDAU"
    times = np.linspace(0, 12, 200)
    states = wave.state(8, times)
    columns = {f"{name}[{n}]": states[:, n, i] for n in range(8) for i, name in enumerate("xy")}
    write_csv(wave if source == "--profile" else {"t": times, **columns}, "data.csv")
    options = f"{source} data.csv" + " --k 1/8" * (source == "--profile")
    if source == "table":
        start = '\n[initial]\nx = "cos(2*pi*n/N)"\ny = "-sin(2*pi*n/N)"\n'
        Path("own.toml").write_text((DATA / "landau.toml").read_text() + start)
        model, options = "own.toml", "--nodes 8"
    facts, _ = command(f"curves {model} {options} --min-real 0 --json")
    assert (facts["wave"]["k"], facts["wave"]["period"]) == approx((1 / 8, period(1 / 8)))


@pytest.mark.parametrize("ignore", ["18-", "18-18,19", "-1 --ignore -2"])
def test_the_output_of_xppaut_with_auxiliary_columns(command, ignore):
    times = np.linspace(0, 12, 200)
    z = np.exp(2j * np.pi * np.subtract.outer(times / period(1 / 8), np.arange(8) / 8))
    z *= np.sqrt(1 + np.sqrt(0.5))
    np.savetxt("output.dat", np.c_[times, z.real, z.imag, 0 * times, abs(z[:, 0])], "%.8g")
    text = "curves LANDAU --series output.dat --order variable --min-real 0"
    assert "as 9 nodes" in command(text, 2)[1]
    facts, _ = command(f"{text} --ignore {ignore} --json")
    assert (facts["wave"]["k"], facts["wave"]["period"]) == approx((1 / 8, period(1 / 8)))


@pytest.mark.filterwarnings("always::pyddemsc.errors.FarFromGuess")
@pytest.mark.parametrize(("option", "far"), [("", 0), ("--period 0.22", 0), ("--period 0.3", 1)])
def test_a_profile_with_times_from_0_to_1(command, option, far):
    times = np.linspace(0, 1, 41)
    z = 1.3 * np.exp(2j * np.pi * times)
    np.savetxt("profile.csv", np.c_[times, z.real, z.imag], "%.4f", ",")
    facts, err = command(
        f"curves LANDAU --set beta=30 --profile profile.csv --k 1/8 {option} --min-real 0 --json"
    )
    assert facts["wave"]["period"] == approx(period(1 / 8, beta=30))
    assert err.count("pyddemsc: warning: The wave that was found is far from the guess") == far


def test_a_first_row_that_could_be_a_header(command):
    z = 1.3 * np.exp(-2j * np.pi * np.arange(8) / 8)
    np.savetxt("state.csv", np.c_[z.real, z.imag], delimiter=",", header="0,1", comments="")
    assert "--header yes or no" in command("curves LANDAU --initial state.csv", 2)[1]
    facts, _ = command("curves LANDAU --initial state.csv --header yes --min-real 0 --json")
    assert facts["wave"]["fraction"] == "1/8"


def test_a_torus_in_lattice_terms(command):
    Path("torus.toml").write_text(
        'angles = ["th"]\n[equations]\n'
        'th = "1 + sin(th[1,0] - th) + sin(th[-1,0] - th) + sin(th[0,1] - th) + sin(th[0,-1] - th)"'
        '\n[torus]\nshape = [5, 3]\nmethod = "coprime"\n[initial]\nth = "-2*pi*i/L1"\n'
    )
    facts, _ = command("curves torus.toml --json")
    assert facts["lattice"]["wavenumbers"] == approx([1 / 5, 0])
    cosine = np.cos(2 * np.pi / 5)
    assert facts["rings"][0]["nodes"] == 15
    assert facts["rings"][0]["exponent"]["re"] == approx(2 * cosine * (cosine - 1))


def test_a_family_from_a_hopf_point_and_its_boundary(command):
    facts, _ = command("family LANDAU --k 1/8 --parameter alpha --hopf -2,0 --to 0.3 --json")
    assert facts["first"]["parameters"]["alpha"] == approx(-np.sqrt(0.5), abs=1e-3)
    assert facts["stretches"][-1] == approx({"verdict": "stable", "from": 0, "to": 0.3}, abs=1e-8)
    assert facts["hopf"]["value"] == approx(-np.sqrt(0.5))
    found = facts["criticality"]
    assert (found["kind"], found["coefficient"]) == ("supercritical", approx(-1))
    point = len(facts["special_points"])
    command(f"boundary results/family.npz --point {point} --parameter k --to 0.13")
    table = np.genfromtxt("results/boundary.csv", delimiter=",", names=True)
    assert table["k"][-1] == 0.13
    assert table["alpha"] == approx(eckhaus_alpha(table["k"]), abs=1e-8)


def test_the_waves_on_a_ring(command):
    facts, _ = command("family LANDAU --wave WAVE --to 0.18 --waves-on 40 --json")
    assert eckhaus_alpha(facts["special_points"][0]["value"]) == approx(1)
    found = [(each["wave"]["fraction"], each["verdict"]) for each in facts["waves_on"]]
    assert found == [("1/8", "stable"), ("3/20", "stable"), ("7/40", "unstable")]


def test_switching_at_a_period_doubling(command):
    # Round the unit circle (u, v) makes half a turn, and grows at the rate mu until it saturates.
    Path("twist.toml").write_text("""
        [equations]
        x = "(1 - x^2 - y^2)*x - y + x[1] - x"
        y = "(1 - x^2 - y^2)*y + x + y[1] - y"
        u = "(mu - 1 + x - u^2 - v^2)*u + (y - 1/2)*v + u[1] - u"
        v = "(mu - 1 - x - u^2 - v^2)*v + (y + 1/2)*u + v[1] - v"
        [parameters]
        mu = -0.05
        [initial]
        x = 1
        y = 0
        u = 0
        v = 0
    """)
    first, _ = command("family twist.toml --nodes 1 --parameter mu --to 0.03 --json")
    assert first["special_points"][0]["value"] == approx(0, abs=1e-8)
    command("family --switch results/family.npz --to 0.04 --max-points 4 --out twice", 3)
    wave = load("twice/family.npz").waves[-1]
    assert wave.period == approx(4 * np.pi)
    assert (wave.samples()[:, 2:] ** 2).sum(axis=1) == approx(wave.ring.parameters["mu"])


def test_diagram(command):
    facts, _ = command(
        "diagram LANDAU --wave WAVE --parameter alpha --span -0.02,0.02 --wavenumbers 0.123,0.127 "
        "--levels 2 --json"
    )
    (boundary,) = facts["boundaries"]
    assert boundary["values"] == approx(eckhaus_alpha(np.array(boundary["k"])), abs=1e-8)
    assert facts["shares"]["stable"] == approx(0.5, abs=0.02)


def test_stopping_early_is_one_line_and_results_are_not_overwritten(command):
    text = "family LANDAU --wave WAVE --parameter alpha --to 9 --max-points 2 --quiet"
    out, err = command(text, 3)
    assert "stopped early" in out and err.startswith("pyddemsc: warning:") and err.count("\n") == 1
    Path("results/family.csv").write_text("mine")
    assert "--force" in command(text, 2)[1]
    assert Path("results/family.csv").read_text() == "mine"
    command(f"{text} --force", 3)
    assert Path("results/family.csv").read_text().startswith("alpha,")


@pytest.mark.parametrize(("stop", "status"), [(KeyboardInterrupt, 130), (pm.EngineError, 2)])
def test_the_work_so_far_is_kept(command, monkeypatch, stop, status):
    def fail(*_):
        raise stop

    monkeypatch.setattr("pyddemsc.engine.path.Path._second", fail)
    for name in "partial.npz", "partial-2.npz":
        assert name in command("family LANDAU --wave WAVE --to 0.15", status)[1]
        assert load(f"results/{name}").waves[0].period == approx(period(1 / 8))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("curves nowhere.toml --nodes 8", "nowhere.toml"),
        ("curves examples/fhn.toml --nodes 20", "give fhn as the model"),
        ("curves fhn", "--nodes 20"),
        ("curves fhn --nodes 20 --effort 0", "effort"),
        ("waves fhn --nodes 4 --header yes", "--header has no effect"),
        ("curves fhn --nodes 0", "at least 1"),
        ("curves fhn --k 1/0", "not a number"),
        ("curves fhn --nodes 20 --set J=1", "no parameter 'J'"),
        ("curves fhn --nodes 20 --set I", "NAME=VALUE, such as I=0.25\nSee pyddemsc curves --help"),
        ("curves fhn --nodes 20 --set I=0.3,c=2", "Repeat the option"),
        ("curves fhn --nodes 20 --rings 20 100", "a list has no spaces"),
        ("curves ring.py --nodes 8", "from_function"),
        ("curves WAVE", "as --wave"),
        ("curves fhn --nodes 20 --rings 20,x", "whole number"),
        ("curves fhn --nodes 20 --tolerance 5", "tolerance"),
        ("curves fhn --nodes 20 --period 30", "with --profile"),
        ("curves fhn --nodes 20 --ignore mean", "--ignore has no effect"),
        ("curves fhn --series run.csv --ignore 0", "at least 1"),
        ("curves fhn --nodes 20 --out LANDAU", "Cannot make the folder"),
        ("curves fhn --wave WAVE", "other equations"),
        ("curves fhn --wave LANDAU", "not a result"),
        ("curves LANDAU --wave WAVE --rings 12", "multiple of 8"),
        ("family --to 1", "MODEL"),
        ("family fhn --nodes 20 --parameter epz --to 1", "Did you mean 'eps'"),
        ("family fhn --nodes 20 --to 0.06 --rings 20", "--waves-on"),
        ("family fhn --hopf 0,1 --to 1", "--k"),
        ("family --switch FAMILY --to 1", "no period doubling"),
        ("boundary WAVE --parameter k --to 0.1", "holds a Wave"),
        ("boundary FAMILY --point 2 --parameter k --to 0.1", "1. eckhaus"),
        ("diagram fhn --parameter I --span 1 --wavenumbers 0,1", "two numbers"),
    ],
)
def test_mistakes_get_a_message(command, text, message):
    out, err = command(text, 2)
    assert message in err and out == ""


def test_help_needs_no_numerics_and_figures_no_backend(tmp_path):
    script = (
        "import sys; from pyddemsc.cli.main import build_parser, main\n"
        "build_parser().format_help(); assert 'numpy' not in sys.modules\n"
        "assert main(sys.argv[1:]) == 0; assert 'matplotlib.pyplot' not in sys.modules"
    )
    words = ["curves", DATA / "landau.toml", "--wave", DATA / "wave.npz", "--engine", "native"]
    subprocess.run([sys.executable, "-c", script, *words], cwd=tmp_path, check=True)
