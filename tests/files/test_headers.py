"""Headers and indices as R, pandas and Julia write them, and columns to pass over."""

import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pyddemsc import Error, InputError, Ring, read_profile, read_series, read_state

ONE, FHN, XY = Ring({"u": "u[1]"}), Ring({"V": "W", "W": "V"}), Ring({"x": "y", "y": "x"})
TIMES = np.linspace(0, 2, 9)
ANGLES = np.add.outer(TIMES, [0.3, 2, 4])
STATES = np.stack([np.sin(ANGLES), np.cos(ANGLES)], axis=-1)
FLAT, SINES = STATES.reshape(9, 6), STATES[..., 0]
STATE = np.random.default_rng(0).normal(size=(20, 2))


@pytest.fixture
def write(tmp_path):
    def write(header, values, index=None, first=0, separator=","):
        rows = [
            separator.join([*([index.format(n)] if index else []), *map(repr, row)])
            for n, row in enumerate(np.asarray(values).tolist(), first)
        ]
        (tmp_path / "data.csv").write_text("\n".join([header, *rows, ""]))
        return tmp_path / "data.csv"

    return write


def check(series, states=STATES, times=TIMES):
    assert_array_equal(series[0], times)
    assert_array_equal(series[1], states)


@pytest.mark.parametrize(
    ("header", "index", "first", "separator"),
    [
        ('"","time","1","2","3"', '"{}"', 1, ","),
        ('"";"time";"X1";"X2";"X3"', '"{}"', 1, ";"),
        ('"time" "1" "2" "3"', '"{}"', 1, " "),
        ('"","V1","V2","V3","V4"', '"{}"', 1, ","),
        ('"time","1","2","3"', None, 0, ","),
        (",t,0,1,2", "{}", 50, ","),
        (",t,a,b,c", "{}", 0, ","),
        (",0,1,2,3", "{}", 0, ","),
        ("\t0\t1\t2\t3", "{}", 0, "\t"),
        ("Unnamed: 0,t,u1,u2,u3", "{}", 0, ","),
        ("0,1,2,3", None, 0, ","),
        (",0,1,2", None, 0, ","),
        (",u1,u2,u3", None, 0, ","),
        ("# 1 2 3 4\n# t u1 u2 u3", None, 0, " "),
    ],
)
def test_row_numbers_are_neither_time_nor_a_node(write, header, index, first, separator):
    path = write(header, np.c_[TIMES, SINES], index, first, separator)
    check(read_series(path, ONE), SINES[..., None])
    assert_array_equal(read_state(path, ONE, 3), SINES[-1, :, None])


def test_row_numbers_without_a_header_or_without_times(write):
    path = write("", np.c_[TIMES, SINES], "{}")
    with pytest.raises(InputError, match=r"either could be time.*ignore"):
        read_series(path, ONE)
    check(read_series(path, ONE, ignore=0), SINES[..., None])
    with pytest.raises(InputError, match="index only counts rows"):
        read_series(write(",0,1,2", SINES, "{}"), ONE)
    turning = np.add.outer(np.arange(9), [0.0, 2, 4])
    check(read_series(write("", turning, "{}"), ONE), turning[..., None], np.arange(9))


@pytest.mark.parametrize(
    ("header", "index", "first"),
    [
        (",0,1", "{}", 0),
        ('"","V1","V2"', '"{}"', 1),
        ('"1","2"', None, 0),
        ("x1,x2", None, 0),
    ],
)
def test_states_under_numbered_columns(write, header, index, first):
    assert_array_equal(read_state(write(header, STATE, index, first), FHN), STATE)


def test_a_printed_dataframe(write):
    assert_array_equal(read_state(write("   0  1", STATE, "{}", separator="  "), FHN), STATE)


def test_a_numbered_header_must_be_as_wide_as_the_rows(write):
    with pytest.raises(InputError, match="names 3 columns, but the rows have 2"):
        read_state(write('"","V1","V2"', STATE[:, :1], '"{}"', 1), XY)


def test_column_numbers_that_were_saved_again_as_floats(write):
    header, later = ",".join(f"{n}.0" for n in range(7)), np.c_[TIMES + 50, FLAT]
    check(read_series(write(header, later), XY, "node"), times=TIMES + 50)
    ramp = np.vstack([np.arange(7), STATE[:7, 0]])
    assert_array_equal(read_state(write("", ramp), XY, order="variable"), ramp.T)


def test_a_transposed_state_whose_first_column_could_be_an_index(write):
    path = write("", STATE.T, "{}")
    with pytest.raises(InputError, match="only count the rows"):
        read_state(path, FHN)
    assert_array_equal(read_state(path, FHN, ignore=0), STATE)
    assert_array_equal(read_state(path, FHN, 21), np.vstack([[0, 1], STATE]))


def test_a_state_of_one_column(write):
    for header, index in (",0", "{}"), ('"","V1"', '"{}"'), ('"","x"', '"{}"'):
        path = write(header, STATE[:, :1], index, 1)
        assert_array_equal(read_state(path, Ring({"V": "V[1]"})), STATE[:, :1])
    assert read_state(write("0\n0.5\n2", []), ONE).ravel().tolist() == [0, 0.5, 2]


def test_a_first_row_that_could_be_either(write):
    path, longer = write("0,1", STATE), np.vstack([[0, 1], STATE])
    with pytest.raises(InputError, match=r"first row, 0,1, could be data.*header=.*nodes"):
        read_state(path, FHN)
    assert_array_equal(read_state(path, FHN, 20), STATE)
    assert_array_equal(read_state(path, FHN, header=True), STATE)
    assert_array_equal(read_state(path, FHN, 21), longer)
    assert_array_equal(read_state(path, FHN, header=False), longer)
    assert_array_equal(read_state(write("V,W\n0,1", STATE), FHN, header=True), longer)
    assert_array_equal(read_state(write("0,1,2", STATE[:3].T), FHN, 3), STATE[:3])
    path = write(",".join(map(str, range(40))), STATE.reshape(1, 40))
    assert_array_equal(read_state(path, FHN, 20, "node"), STATE)
    # It could as well be 40 nodes, whose first variable is a ramp.
    with pytest.raises(InputError, match="could be data"):
        read_state(path, FHN, order="node")


def test_data_in_time_show_whether_the_first_row_is_theirs(write):
    circle = np.c_[np.sin(TIMES), np.cos(TIMES)]
    assert_array_equal(read_profile(write("0,1", circle[1:]), FHN)[1], circle)
    assert_array_equal(read_profile(write("0,1", circle), FHN)[1], circle)
    later = write("0,1,2,3", np.c_[TIMES + 50, SINES])
    check(read_series(later, ONE), SINES[..., None], TIMES + 50)


@pytest.mark.parametrize("ring", [XY, FHN, Ring({"x1": "x2", "x2": "x1"})])
@pytest.mark.parametrize("name", ["x{}", "(x(t))[{}]", "value{}", "u[{}]", "y_{}", "V{}", "{}"])
def test_one_name_for_the_whole_state(write, ring, name):
    header = ",".join(["timestamp", *(name.format(n) for n in range(6, 0, -1))])
    path = write(header, np.c_[TIMES, FLAT[:, ::-1]])
    check(read_series(path, ring, "node"))
    assert_array_equal(read_series(path, ring, "variable")[1], FLAT.reshape(9, 2, 3).mT)
    with pytest.raises(InputError, match="give the order"):
        read_series(path, ring)


@pytest.mark.parametrize("name", ["({}(t))[{}]", "{}(t)[{}]", "{}[{}](t)", "{}_{}(t)"])
def test_julias_names_of_variables(write, name):
    header = ",".join(["timestamp", *(name.format(v, n) for v in "yx" for n in (1, 2, 3))])
    check(read_series(write(header, np.c_[TIMES, STATES[..., 1], SINES]), XY))


@pytest.mark.parametrize("header", ["t,x1,y1,x2,y2,x3,y3,mean x,R", "t,1,2,3,4,5,6,mean x,R"])
@pytest.mark.parametrize("ignore", [["mean x", "R"], ["mean*", -1], range(7, 9), slice(-2, None)])
def test_extra_columns(write, header, ignore):
    path = write(header, np.c_[TIMES, FLAT, SINES.mean(axis=1), TIMES * np.nan])
    check(read_series(path, XY, "node", ignore=ignore))
    with pytest.raises(InputError, match=r"'mean x' is not.*--ignore"):
        read_series(path, XY, "node", ignore="R")


def test_extra_columns_of_text_of_nothing_and_of_arrays(write, tmp_path):
    path = write("label,t,u1,u2,u3,note", np.c_[TIMES, SINES], "run")
    path.write_text(path.read_text().replace("\nrun,0.5", ",kick\nrun,0.5"))
    check(read_series(path, ONE, ignore=["label", "note"]), SINES[..., None])
    (tmp_path / "data.gz").write_bytes(gzip.compress(path.read_bytes()))
    check(read_series(tmp_path / "data.gz", ONE, ignore=[0, -1]), SINES[..., None])
    check(read_series(np.c_[TIMES, FLAT, TIMES], XY, "node", ignore=-1))
    check(read_series((TIMES, np.c_[FLAT, TIMES]), XY, "node", ignore=-1))


@pytest.mark.parametrize(
    ("ignore", "message"),
    [("men", "no 'men'.*mean"), (5, "outside the 5"), ("*", "Every column"), (1.5, "takes names")],
)
def test_faulty_columns_to_ignore(write, ignore, message):
    with pytest.raises(Error, match=message):
        read_series(write("t,1,2,3,mean", np.c_[TIMES, SINES, TIMES]), ONE, ignore=ignore)


def test_columns_that_have_names_in_memory(write):
    table = np.genfromtxt(
        write("t,V1,W1,V2,W2,V3,W3", np.c_[TIMES, FLAT]), delimiter=",", names=True
    )
    check(read_series(table, FHN))


@pytest.mark.parametrize(
    ("header", "index", "separator"),
    [
        ('"time" "1" "2" "3"', '"{}"', " "),
        ('"time" "1" "2" "3"', '"[{},]"', " "),
        ('"","time","1","2","3"', '"[{},]"', ","),
        ("  time  u1  u2  u3", "{}", "  "),
        ("  time  u1  u2  u3", " [{},]", "  "),
        ("", '"{}"', " "),
    ],
)
def test_the_tail_of_a_table_keeps_its_row_numbers(write, header, index, separator):
    path = write(header, np.c_[TIMES, SINES], index, 95, separator)
    check(read_series(path, ONE), SINES[..., None])
    last = write(header, np.c_[TIMES, SINES][-1:], index, 103, separator)
    assert_array_equal(read_state(last, ONE, 3)[:, 0], SINES[-1])


def test_row_numbers_of_a_tail_never_pass_for_data(write):
    assert_array_equal(read_state(write("V W", STATE, '"{}"', 81, " "), FHN), STATE)
    assert_array_equal(read_state(write(" [,1] [,2]", STATE, "[{},]", 81, " "), FHN), STATE)
    with pytest.raises(InputError, match="either could be time"):
        read_series(write("", np.c_[TIMES, SINES], "{}", 95), ONE)
