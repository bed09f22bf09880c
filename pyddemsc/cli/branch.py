"""``pyddemsc branch``: what follows an instability of a saved family."""

import argparse
from typing import TYPE_CHECKING, Any

from pyddemsc.cli import options, output, report, values
from pyddemsc.cli.family import direction, summary
from pyddemsc.cli.saved import special_point
from pyddemsc.errors import ConvergenceError

if TYPE_CHECKING:
    from pyddemsc.family.result import Family


def register(subparsers: options.Subparsers) -> None:
    parser = options.add_command(
        subparsers,
        "branch",
        run,
        help="tell whether a loss of stability is soft or hard, and follow what is born there",
        description="Give the direction of a bifurcation in a saved family. With --to, also "
        "follow the new branch, such as the modulated waves from a torus point.",
    )
    add = parser.add_argument
    add("family", metavar="FAMILY.npz", help="a result of the family command, run with --rings")
    add("--point", type=values.count, metavar="n", help="the n-th special point, if it has several")
    add("--to", type=values.number, metavar="VALUE", help="follow the branch to this value")
    add("--bounds", type=values.interval, metavar="LO,HI", help="how far it may go after a fold")
    add("--max-points", type=values.count, default=1000, metavar="M", help="default: 1000")
    add(
        "--standing",
        choices=("node", "between"),
        help="where the modes l and -l cross together: the place of their standing pattern's crest",
    )
    add("--tolerance", type=values.number, help="of the states (default: 1e-8 if modulated)")
    options.add_job_arguments(parser, wave=False)


def run(args: argparse.Namespace) -> int:
    from pyddemsc.family.switch import switch_branch

    special = special_point(args.family, args.point)
    found, lines = direction(special)
    facts = {"onset": report.special_facts(special), "criticality": found}
    lines.insert(0, f"Onset: {special}")
    if args.to is None:
        options.refuse_options(args, ["bounds", "tolerance", "standing"], "without --to")
        report.show(args, facts, lines)
        return 0
    folder = output.prepare(args, "branch")
    tolerance = {} if args.tolerance is None else {"tolerance": args.tolerance}
    branch = switch_branch(
        special, standing=args.standing, **options.run_options(args), **tolerance
    )
    if not len(branch):
        raise ConvergenceError(f"The branch has no point: {branch.reason}.")
    files = output.write_result(branch, folder, "branch", lambda axes: _draw(branch, axes), (1, 3))
    more_facts, more_lines = summary(branch)
    report.publish(args, facts | more_facts, lines + more_lines, files)
    return 0


def _draw(branch: "Family", axes: Any) -> None:
    """The branch, and its last state in two ways."""
    from pyddemsc.modulated.wave import ModulatedWave
    from pyddemsc.plots.modulated import plot_torus
    from pyddemsc.plots.waves import plot_profile, plot_spacetime

    last = branch.waves[-1]
    branch.plot(axes[0])
    if isinstance(last, ModulatedWave):
        last.plot(axes[1])
        plot_torus(last, axes[2])
        return
    plot_profile(last, axes[1])
    if last.classes:
        plot_spacetime(last, axes[2])
    else:
        axes[2].remove()
