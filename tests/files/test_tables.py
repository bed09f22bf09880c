"""Tables of numbers as programs and spreadsheets save them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyddemsc.errors import FileError
from pyddemsc.files.tables import parse_table


@pytest.mark.parametrize(
    "text",
    [
        "0,-1.5\n0.25,2",
        "0, -1.5,\n\n,,\n0.25,\t2,\n",
        "   0   -1.5\n 2.5D-1  2\n",
        "0\t-1,5\n0,25\t2",
        "0 −1,5\n0,25 2",
        "sep=;\nRun 3; of 2024\n\nt;V\n0;-1,5\n;\n0,25;2\n",
        '"t","V"\n"0","-1,5"\n"0,25","2"',
        "Run,3\n% 1 2\n0 -1.5; % first\n0.25 2;\n# end",
        ",t,V\n,0,-1.5\n,0.25,2",
    ],
)
def test_spellings(text):
    assert parse_table(text, "table").values.tolist() == [[0, -1.5], [0.25, 2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no table"),
        ("t,V\n", "no table"),
        ("1,2\n3", "line 2, has 1 values"),
        ("1,2,3\n4,,6", "line 2, column 2.*empty"),
        ("1\t\t3\n4\t5\t6", "line"),
        ("t,V\n0.1,1.O\n0.2,3", "line 2, column 2: '1.O'"),
        ("t,V\n0,NA\n0.2,3", "line 2, column 2: 'NA'"),
        ("V,W\nNA,1\n0.2,3", "line 2, column 1: 'NA'"),
        ("V,W\nNA,NA\n0.2,3", "line 2, column 1: 'NA'"),
        ("1,2\n3,NaN", "not a finite number"),
        ("1,2\n#DIV/0!,3\n4,5", "line 2"),
        ("1,2\nmean,2", "line 2"),
        ("1;1,500\n2;2,250", "group thousands"),
        ("0.5;1,25\n2;3", "decimal comma"),
    ],
)
def test_faults_name_their_place(text, message):
    with pytest.raises(FileError, match=message):
        parse_table(text, "table")


NUMBERS = st.floats(allow_nan=False, allow_infinity=False)


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.lists(NUMBERS, min_size=3, max_size=3), min_size=1, max_size=4),
    st.sampled_from([",", ", ", ";", "\t", "  "]),
)
def test_numbers_come_back_exactly(rows, delimiter):
    text = "\n".join(delimiter.join(map(repr, row)) for row in rows)
    assert parse_table(f"A title\n{text}", "table").values.tolist() == rows
