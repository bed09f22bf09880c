"""Write Octave files that continue the curve through 0 without Python.

Write the generated DDE-Biftool functions, the starting point and a short script that continues the
curve through 0 in plain Octave. Exporting needs no Octave.
"""

import argparse

import pyddemsc as pm
from pyddemsc.atomic import make_folder, write_files
from pyddemsc.cli import options, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model_arguments(parser)
    options.add_along_argument(parser, "the one to export (default: the first axis)")
    options.add_job_arguments(parser, engine=False)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.cli.model import model_from
    from pyddemsc.cli.start import wave_from
    from pyddemsc.engine.biftool.export import RESULT, SCRIPT
    from pyddemsc.saving.octave import export_files

    if len(args.along) > 1:
        raise pm.InputError("An export holds one curve. Give --along once.")
    ring = model_from(args)
    make_folder(args.out, [SCRIPT, RESULT, "sys_rhs.m", "start.mat", "README.txt"], args.force)
    wave = wave_from(args, ring)
    files = write_files(args.out, export_files(wave, *args.along), args.force)
    lines = [
        f"Exported the wave with {report.wave_line(wave)}.",
        f"README.txt explains the symbols. To get {RESULT}, run: octave-cli {SCRIPT}",
    ]
    return report.publish(args, report.named(wave, "wavenumber period"), lines, files)
