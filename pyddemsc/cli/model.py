"""From MODEL and --set to the model."""

import argparse
import os
from pathlib import Path

from pyddemsc.cli.shapes import check_axes
from pyddemsc.errors import FileError, InputError
from pyddemsc.files.modelfile import read_model
from pyddemsc.model.ring import Ring
from pyddemsc.resources import shipped


def model_path(args: argparse.Namespace) -> Path:
    """The user's file or, if there is none of that name, the built-in example."""
    if not os.path.isfile(args.model):
        for example in shipped("examples").glob("*.toml"):
            if example.stem == args.model:
                return example
            if Path(args.model).name == example.name:
                raise FileError(
                    f"There is no file {args.model}. For the built-in example of that name, give "
                    f"{example.stem} as the model."
                )
    return Path(args.model)


def model_from(args: argparse.Namespace) -> Ring:
    overrides = dict(args.set)
    if len(overrides) < len(set(args.set)):
        raise InputError("--set gives one parameter two values. Keep one.")
    ring = read_model(model_path(args), overrides)
    check_axes(args, ring)
    return ring
