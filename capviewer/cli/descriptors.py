"""capviewer descriptors"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments, output
from capviewer.workflow.detection import export_descriptors
from capviewer.workflow.night import open_night


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("recording", type=Path)
    arguments.add_output(parser, "a .h5 or .csv file")
    arguments.add_overwrite(parser)
    parser.add_argument(
        "--set",
        choices=["nine", "seven", "all"],
        default="all",
        help="the nine of Mariani 2010, the seven of Mariani 2012, or both (all)",
    )
    arguments.add_channel(parser)
    arguments.add_reading(parser)


def run(args: Namespace) -> None:
    night = open_night(args.recording, args.stages, arguments.reading_of(args), dict(args.unit))
    output.warn_about(args.recording.name, night.warnings)
    name = export_descriptors(args.output, night, args.channel, args.set, args.overwrite)
    print(f"{args.output}: descriptors of {name}")
