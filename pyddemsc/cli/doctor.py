"""Check Octave, oct2py and DDE-Biftool.

Report on Octave, oct2py and DDE-Biftool, run a short continuation against a closed form, and say
how to mend what fails. The exit status is 1 if anything does.
"""

import argparse

import pyddemsc as pm


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none."""


def run(args: argparse.Namespace) -> int:
    findings = pm.diagnose()
    for finding in findings:
        detail = finding.detail.replace("\n", "\n" + " " * 22)
        print(f"{finding.part:<14}{'ok' if finding.ok else 'FAILED':<8}{detail}")
    if all(finding.ok for finding in findings):
        print("\nThe DDE-Biftool engine works, and is the default.")
        return 0
    print("\nThe DDE-Biftool engine does not work. `--engine native` needs none of this.")
    return 1
