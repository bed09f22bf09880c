"""Bad files get a FileError, and a failed write loses nothing."""

import csv
import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pyddemsc as pm
from pyddemsc import load, save, write_csv
from pyddemsc.atomic import atomic_write

DATA = Path(__file__).parents[1] / "data" / "format1"


def tampered(tmp_path, change, name="curves"):
    with np.load(DATA / f"{name}.npz") as archive:
        arrays = dict(archive)
    header = json.loads(arrays.pop("pyddemsc").tobytes())
    change(header, arrays)
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez_compressed(tmp_path / "bad.npz", pyddemsc=text, **arrays)
    return tmp_path / "bad.npz"


def fields(header, kind):
    return next(entry for entry in header["objects"] if entry.get("class") == kind)["fields"]


def test_special_numbers_and_sharing_survive(tmp_path):
    wave = load(DATA / "wave.npz")
    numbers = (np.nan, -np.inf, complex(np.inf, 0.1), 0.1 + 0.2, np.int64(3))
    save({"numbers": numbers, "waves": [wave, wave]}, tmp_path / "all")
    back = load(tmp_path / "all")
    np.testing.assert_equal(back["numbers"], numbers)
    assert back["waves"][0] is back["waves"][1]


def test_a_file_that_was_packed_again_loads(tmp_path):
    assert load(tampered(tmp_path, lambda *_: None)).stability().verdict == "stable"


@pytest.mark.parametrize(
    "change",
    [
        lambda h, a: fields(h, "Wave").update(period="long"),
        lambda h, a: fields(h, "Wave").update(period=-1.0),
        lambda h, a: fields(h, "Wave").update(colour=1),
        lambda h, a: fields(h, "Wave").pop("ring"),
        lambda h, a: fields(h, "Wave").update(ring={"object": 1}),
        lambda h, a: fields(h, "Mesh").update(degree=10**9),
        lambda h, a: fields(h, "Curve").update(turns=7),
        lambda h, a: fields(h, "MasterStabilityCurves").update(curves={"tuple": []}),
        lambda h, a: h["objects"][-1].update({"class": "Popen"}),
        lambda h, a: h["objects"][0]["model"]["equations"].update(x="__import__('os')"),
        lambda h, a: h.update(root={"object": -1}),
        lambda h, a: h.pop("objects"),
        lambda h, a: a.pop("a1"),
        lambda h, a: a.update(a1=a["a1"][:, 1:]),
        lambda h, a: a.update(a1=a["a1"] * np.nan),
        lambda h, a: a.update(a1=a["a1"].astype(str)),
    ],
)
def test_tampering_is_refused(tmp_path, change):
    with pytest.raises(pm.FileError, match="damaged"):
        load(tampered(tmp_path, change))


def test_newer_format(tmp_path):
    with pytest.raises(pm.FileError, match="newer pyddemsc"):
        load(tampered(tmp_path, lambda header, _: header.update(version=7)))


def test_truncation_and_flipped_bytes_never_give_another_wave(tmp_path):
    content, path = (DATA / "wave.npz").read_bytes(), tmp_path / "wave.npz"
    for length in (0, 1, 30, len(content) // 2, len(content) - 1):
        path.write_bytes(content[:length])
        with pytest.raises(pm.FileError, match="cut short"):
            load(path)
    samples = load(DATA / "wave.npz").samples(8)
    for place in range(0, len(content), 11):
        path.write_bytes(content[:place] + bytes([content[place] ^ 0x41]) + content[place + 1 :])
        try:
            assert (load(path).samples(8) == samples).all()
        except pm.FileError as error:
            assert str(path) in str(error)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_foreign_files_and_pickles_are_not_opened(tmp_path):
    trap = Trap(tmp_path / "sprung")
    np.savez(tmp_path / "other.npz", x=[1])
    (tmp_path / "pickle.npz").write_bytes(pickle.dumps(trap))
    for name in "other.npz", "pickle.npz":
        with pytest.raises(pm.FileError, match="not a result of pyddemsc"):
            load(tmp_path / name)
    with pytest.raises(pm.FileError, match="neither numbers nor text"):
        load(tampered(tmp_path, lambda _, arrays: arrays.update(a1=np.array([trap]))))
    with pytest.raises(pm.FileError, match="Cannot read"):
        load(tmp_path / "missing.npz")
    assert not trap.path.exists()


def test_bombs_are_refused_before_allocating(tmp_path):
    with pytest.raises(pm.FileError, match="would unpack"):
        load(tampered(tmp_path, lambda _, arrays: arrays.update(big=np.zeros(4 * 10**6))))
    path, claim = tampered(tmp_path, lambda *_: None), io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**14,)}
    np.lib.format.write_array_header_1_0(claim, header)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("big.npy", claim.getvalue())
    with pytest.raises(pm.FileError, match="size that it states"):
        load(path)


def test_a_failed_write_keeps_the_earlier_file(tmp_path):
    path = tmp_path / "kept"
    path.write_text("earlier")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    with pytest.raises(pm.InputError, match="cannot be saved"):
        save(object(), path)
    for bad in tmp_path, tmp_path / "no" / "folder":
        with pytest.raises(pm.FileError):
            save(1.0, bad)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("kept", "earlier")]


def test_csv_keeps_digits_and_defuses_formulas(tmp_path):
    path = tmp_path / "table.csv"
    write_csv({"=1+1": [-1 / 3], 'a,"β"': ["@SUM(A1)"], "z": [0.1 + 2j]}, path)
    header, row = csv.reader(path.read_text(encoding="utf-8").splitlines())
    assert header == ["'=1+1", 'a,"β"', "re_z", "im_z"]
    assert (float(row[0]), row[1:]) == (-1 / 3, ["'@SUM(A1)", "0.1", "2.0"])
    with pytest.raises(pm.InputError, match="as long as"):
        write_csv({"a": [1], "b": [1, 2]}, path)
