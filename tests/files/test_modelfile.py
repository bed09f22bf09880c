"""Model files as people save and type them."""

import re
from pathlib import Path

import numpy as np
import pytest

from pyddemsc.errors import Error, FileError, LimitError
from pyddemsc.files.modelfile import read_initial_table, read_model
from pyddemsc.model.chromatic import Chromatic
from pyddemsc.model.ring import Ring
from pyddemsc.model.torus import Torus

CLEAN = '# Modèle\n[equations]\nV = "µ*V[1] - W"\nW = "V"\n\n[parameters]\n"µ" = -0.5\n'
RING = Ring({"V": "µ*V[1] - W", "W": "V"}, {"µ": -0.5})


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "model.toml"
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(write, encoding, newline):
    assert read_model(write(CLEAN.replace("\n", newline), encoding)) == RING


def test_an_old_code_page_matters_only_in_names(write):
    assert read_model(write(CLEAN.replace("µ", "m"), "cp1252")).parameters == {"m": -0.5}
    with pytest.raises(FileError, match="not in UTF-8"):
        read_model(write(CLEAN, "cp1252"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"µ" =', "µ ="),
        ("-0.5", "−0.5"),
        ("-0.5", "-0,5 # half"),
        ("-0.5", "-1/2"),
        ("-0.5", "-.5"),
        ('"V"', "“V”"),
        ('"µ*V[1] - W"', "µ*V[1] - W"),
        (" = ", "\xa0=\xa0"),
        ("# Modèle", "My ring, second try"),
    ],
)
def test_typing(write, old, new):
    assert read_model(write(CLEAN.replace(old, new))) == RING


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[parameters]", "[parameter]", "Did you mean 'parameters'"),
        ("# Modèle", "angles: V", "line 1"),
        ("-0.5", "nan", "is nan"),
        ("-0.5", "1,500", "comma"),
        ("-0.5", '1\nangles = ["V"]', "above the first table"),
        ("-0.5", "[" * 5000, "past any real use"),
        ('W = "V"', 'V = "V"', "twice"),
        ('W = "V"', 'W = "V', "line 4"),
        ('W = "V"', 'W = "2V"', r"model.toml: In the equation for W, column 2"),
        (CLEAN, 'V = "V"', r"no \[equations\]"),
        (CLEAN, "", r"no \[equations\]"),
        (CLEAN, CLEAN + "[torus]\nshap = [2, 3]", "Did you mean 'shape'"),
        (CLEAN, CLEAN + "[torus]\n[types.A]", "cannot be combined"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes(write, old, new, message):
    with pytest.raises(Error, match=message):
        read_model(write(CLEAN.replace(old, new)))


def test_files_that_are_not_models(write, tmp_path):
    for path in (tmp_path / "absent.toml", tmp_path, write("PK\x03\x04")):
        with pytest.raises(FileError):
            read_model(path)
    with pytest.raises(LimitError):
        read_model(write("#" * 2_000_000))


def test_overrides(write):
    assert read_model(write(CLEAN), {"μ": "1/20"}).parameters == {"µ": 0.05}


def test_kinds_of_network(write):
    text = '[equations]\nu = "a*u"\n[couplings.-1]\nu = "w[m]*u[m]"\n[weights.w]\n-1 = 2\n'
    expected = Ring({"u": "a*u + 2*u[-1]"}, {"a": 1})
    assert read_model(write(text + "[parameters]\na = 1")).expressions == expected.expressions
    text = '[equations]\nu = "a*u[1]"\n[types.A.parameters]\na = 1\n[types.B.parameters]\na = 2'
    types = {"A": {"parameters": {"a": 1}}, "B": {"parameters": {"a": 2}}}
    assert read_model(write(text)) == Chromatic(types, equations={"u": "a*u[1]"})
    text = '[equations]\nu = "u[1, 1]"\n[torus]\nshape = [3, 2]\nmethod = "coprime"\n'
    path = write(text + '[initial]\nu = "10*i + j"')
    ring = read_model(path)
    assert ring == Torus({"u": "u[1, 1]"}, shape=(3, 2), method="coprime")
    lattice = ring.to_lattice(read_initial_table(path, ring, 6))
    assert lattice[..., 0].tolist() == [[0, 1], [10, 11], [20, 21]]


def test_initial_table(write):
    assert read_initial_table(write(CLEAN), RING, 4) is None
    path = write(CLEAN + '[initial]\nW = [1, 2, 3, 4]\nV = "µ*heaviside(n - N/2)"')
    assert read_model(path) == RING
    np.testing.assert_array_equal(
        read_initial_table(path, RING, 4), [[0, 1], [0, 2], [-0.5, 3], [-0.5, 4]]
    )
    for table, message in [
        ("V = 1", "no value for W"),
        ("V = 1\nW = [1, 2]", r"shape \(2,\)"),
        ('V = 1\nW = "1/n"', "site 0"),
        ('V = 1\nW = "V"', "unknown name"),
    ]:
        with pytest.raises(Error, match=message):
            read_initial_table(write(f"{CLEAN}[initial]\n{table}"), RING, 4)


def test_the_manual_shows_models_that_load(write):
    manual = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    kinds = {read_model(write(text)).kind for text in re.findall(r"```toml\n([^`]*)```", manual)}
    assert kinds == {"ring", "chromatic", "lattice", "torus"}
