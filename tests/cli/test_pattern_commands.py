"""States at rest from the command line."""

from pathlib import Path

import numpy as np
import pytest

MODEL = """
[equations]
u = "2 - (B + 1)*u + u^2*v + u[1] - 2*u + u[-1]"
v = "B*u - u^2*v + 8*(v[1] - 2*v + v[-1])"
[parameters]
B = 3.5
"""


@pytest.fixture(autouse=True)
def model(command):
    Path("model.toml").write_text(MODEL)


def test_a_pattern_is_judged_and_its_table_is_a_start(command):
    facts, _ = command("curves model.toml --at-rest --k 1/9 --rings 90 --min-real auto --json")
    assert (facts["wave"]["period"], facts["wave"]["crests"]) == (None, 1)
    assert facts["rings"][0]["exponent"]["re"] == pytest.approx(-0.01984300246, abs=1e-10)
    out, _ = command("curves model.toml --at-rest --initial results/wave.csv --out again")
    assert "k = 1/9 in a cell of 9 nodes, at rest" in out


def test_the_uniform_state_is_followed_to_its_turing_point(command):
    words = "--at-rest --uniform 2,1 --set B=2 --parameter B --to 3 --json"
    (point,) = command(f"family model.toml {words}")[0]["special_points"]
    assert point["value"] == pytest.approx((1 + 2 / np.sqrt(8)) ** 2, abs=1e-8)


def test_a_search_for_a_wave_names_the_option(command):
    crest = np.cos(2 * np.pi * np.arange(9) / 9)
    np.savetxt("start.csv", np.c_[2 + crest, 1.6 - 0.4 * crest], header="u v", comments="")
    assert "--at-rest" in command("curves model.toml --initial start.csv", status=2)[1]
