"""Formats that are not read, and what to export in place of each."""

import re

from pyddemsc.errors import FileError

_FROM_R = "In R, export the table with write.csv(x, file, row.names = FALSE)."
# A -v4 file starts with five small whole numbers, in either order of bytes.
_MATLAB_4 = rb"([\0-\x34]\0\0\0.{8}[\0\1]\0\0\0.\0\0\0|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0.)[A-Za-z]"
_FORMATS = {
    rb"X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n": ("R's .rds format", _FROM_R),
    rb"RD[XAB][23]\r?\n": ("R's .RData format", _FROM_R),
    _MATLAB_4: ("MATLAB's -v4 format", "Load it there, and save it with -v7."),
    rb"Octave-1-": ("Octave's -binary format", "Save it with -v7 or -text."),
    rb"7JL": ("the format of Julia's serialize", "Save the arrays with JLD2 or as CSV."),
    rb"\x80[\2-\5]": ("Python's pickle format, which could run code", "Save it with np.savez."),
    rb"PAR1\x15": ("the Parquet format", "Export it as CSV, or pass a DataFrame."),
    rb"ARROW1\0": ("the Feather format", "Export it as CSV, or pass a DataFrame."),
    rb"\xd0\xcf\x11\xe0": ("Excel's .xls format", "Export it as CSV."),
    rb"BZh\d1AY|\xfd7zXZ": (
        "a bzip2 or xz archive",
        f"Unpack it. If it is an .rds file: {_FROM_R}",
    ),
}


def refuse_foreign(content: bytes, name: object) -> None:
    for start, (kind, remedy) in _FORMATS.items():
        if re.match(start, content[:100], re.DOTALL):
            raise FileError(f"{name} is in {kind}, and is not read. {remedy}")
