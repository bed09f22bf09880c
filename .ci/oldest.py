"""Print the lower bounds in pyproject.toml as exact versions: of `python`, or of the `packages`."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
if sys.argv[1] == "python":
    print("python=" + project["requires-python"].removeprefix(">="))
else:
    for requirement in project["dependencies"]:
        print(re.sub(r">=([\d.]+)[^;]*", r"==\1", requirement, count=1))
