"""From MODEL and --set to the model."""

import argparse
import os
from pathlib import Path

from pyddemsc.cli.shapes import check_axes
from pyddemsc.errors import Error, FileError, InputError
from pyddemsc.files.modelfile import read_model
from pyddemsc.model.ring import Ring
from pyddemsc.resources import shipped

_NO_MODELS = {
    ".py": "Commands run no code. In Python, pass your function to pm.Ring.from_function, or "
    "write its equations in a TOML file.",
    ".npz": "Give a TOML or .ode file as MODEL, and an earlier result as --wave.",
}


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
    path = model_path(args)
    try:
        ring = read_model(path, overrides, reach=args.reach, one_node=args.one_node, bulk=args.bulk)
    except Error as error:
        if path.suffix not in _NO_MODELS:
            raise
        raise FileError(f"{path} is no model file. {_NO_MODELS[path.suffix]}") from error
    check_axes(args, ring)
    return ring
