"""capviewer descriptors"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments, output
from capviewer.detect.descriptor_table import descriptor_table
from capviewer.detect.inputs import DetectorInput
from capviewer.formats.series_export import write_series
from capviewer.signals.derivations import detection_derivation
from capviewer.version import __version__
from capviewer.workflow.exporting import require_suffix
from capviewer.workflow.night import open_night


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("recording", type=Path)
    arguments.add_output(parser, "a .h5 or .csv file")
    parser.add_argument(
        "--set",
        choices=["nine", "seven", "all"],
        default="all",
        help="the nine of Mariani 2010, the seven of Mariani 2012, or both (all)",
    )
    arguments.add_channel(parser)
    arguments.add_reading(parser)


def run(args: Namespace) -> None:
    require_suffix(args.output, ".h5", ".csv")
    night = open_night(args.recording, args.stages, arguments.reading_of(args), dict(args.unit))
    output.warn_about(args.recording.name, night.warnings)
    derivation = detection_derivation(night.recording, args.channel)
    table = descriptor_table(DetectorInput(night.recording, derivation, night.hypnogram), args.set)
    attributes = {"channel": derivation.name, "set": args.set, "capviewer": __version__}
    write_series(args.output, table, attributes, night.files)
    print(f"{args.output}: descriptors of {derivation.name}")
