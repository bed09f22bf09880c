"""``pyddemsc export``: write a job for plain Octave and DDE-Biftool."""

import argparse

from pyddemsc.cli import options, output, report
from pyddemsc.errors import InputError


def register(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "export",
        run,
        help="write Octave files that continue the curve through 0 without Python",
        description="Write the generated DDE-Biftool functions, the starting point and a short "
        "script that continues the curve through 0 in plain Octave. Exporting needs no Octave.",
    )
    options.add_model_arguments(parser)
    options.add_along_argument(parser, "the one to export (default: the first axis)")
    options.add_job_arguments(parser, engine=False)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.cli.model import model_from
    from pyddemsc.cli.start import wave_from
    from pyddemsc.engine.biftool.export import SCRIPT
    from pyddemsc.saving.octave import export_files, write_files
    from pyddemsc.wave.wavenumber import text_of

    if len(args.along) > 1:
        raise InputError("An export holds one curve. Give --along once.")
    wave = wave_from(args, model_from(args))
    files = export_files(wave, *args.along)
    folder = output.make_folder(args, files)
    paths = write_files(files, folder)
    lines = [
        f"Exported the wave with k = {text_of(wave.wavenumber, '.8g')} and period "
        f"{wave.period:.10g}.",
        f"Wrote {len(paths)} files to {folder}; README.txt explains their symbols.",
        f"To get curve.csv, run this there: octave-cli {SCRIPT}",
    ]
    report.show(args, {"wavenumber": wave.wavenumber, "period": wave.period, "files": paths}, lines)
    return 0
