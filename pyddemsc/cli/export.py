"""``pyddemsc export``: write a job for plain Octave and DDE-Biftool."""

import argparse
import json

from pyddemsc.cli import common


def register(subparsers: common.Subparsers) -> None:
    parser = subparsers.add_parser(
        "export",
        help="write Octave files that continue the curve through 0 without Python",
        description="Write the generated DDE-Biftool functions, the starting point and a short "
        "script that continues the curve through 0 in plain Octave. Exporting needs no Octave.",
    )
    common.add_model_arguments(parser)
    common.add_wave_arguments(parser)
    common.add_output_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.engine.biftool.export import SCRIPT
    from pyddemsc.saving.octave import export_files, write_files

    wave = common.wave_from(args, common.model_from(args))
    files = export_files(wave)
    folder = common.output_folder(args, files)
    paths = write_files(files, folder)
    if args.json:
        summary = {"wavenumber": wave.wavenumber, "period": wave.period}
        print(json.dumps({**summary, "files": list(map(str, paths))}, indent=2))
    else:
        print(f"Exported the wave with k = {wave.wavenumber:.8g} and period {wave.period:.10g}.")
        print(f"Wrote {len(paths)} files to {folder}; README.txt explains their symbols.")
        print(f"To get curve.csv, run this there: octave-cli {SCRIPT}")
    return 0
