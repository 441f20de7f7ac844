"""capviewer simulate"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments, output
from capviewer.simulate.night import simulate_night
from capviewer.workflow.scoring_files import read_any


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("output", type=Path, metavar="OUT.edf")
    add("--hours", type=float, help="length (8, or that of the --like scoring)")
    add("--channels", type=int, default=8, metavar="N", help="number of channels (8)")
    add("--rate", type=int, default=256, metavar="HZ", help="sampling rate (256)")
    add("--seed", type=int, default=0, help="each seed is another subject (0)")
    add("--like", type=Path, metavar="SCORING", help="take stages and phases from this scoring")
    arguments.add_reading(parser, stages=False)
    arguments.add_overwrite(parser)


def run(args: Namespace) -> None:
    like = read_any(args.like, arguments.reading_of(args)) if args.like else None
    inputs = [args.like] if args.like else []
    with output.progress_bar() as progress:
        paths = simulate_night(
            args.output,
            args.hours,
            args.channels,
            args.rate,
            args.seed,
            like,
            progress,
            inputs,
            args.overwrite,
        )
    for path in paths:
        print(f"{path} (simulated)")
