"""capviewer join"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments, output
from capviewer.scoring.spans import total_ms
from capviewer.wording import counted, duration
from capviewer.workflow.join import join_parts


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("parts", type=Path, nargs="+", metavar="PART", help="the night's recordings, in any order")
    add("-o", "--output", type=Path, required=True, metavar="OUT", help="a .edf or .bdf file")
    arguments.add_overwrite(parser)


def run(args: Namespace) -> None:
    with output.progress_bar() as progress:
        night, warnings = join_parts(args.parts, args.output, args.overwrite, progress)
    output.warn(*warnings)
    gaps = counted(len(night.gaps_ms), "gap")
    lost = f" of {duration(total_ms(night.gaps_ms))} in all" if night.gaps_ms else ""
    print(f"{args.output}: {duration(night.duration_ms)} long, with {gaps}{lost}")
