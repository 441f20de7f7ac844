"""capviewer report"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments, output
from capviewer.cli.lights import add_lights, lights_of
from capviewer.workflow.report import ReportOptions, report_night


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help="if it has no review, detection is run")
    arguments.add_output(parser, "a .pdf file")
    parser.add_argument("--reference", type=Path, metavar="FILE", help="a scoring to compare with")
    arguments.add_overwrite(parser)
    arguments.add_anonymise(parser)
    arguments.add_rules(parser)
    add_lights(parser)
    arguments.add_channel(parser)
    arguments.add_reviewer(parser)
    arguments.add_reading(parser)


def run(args: Namespace) -> None:
    warnings = report_night(
        args.output,
        args.recording,
        ReportOptions(args.rules, lights_of(args), args.anonymise, args.overwrite),
        args.stages,
        args.reference,
        arguments.reading_of(args),
        args.reviewer,
        args.channel,
        dict(args.unit),
    )
    output.warn_about(args.recording.name, warnings)
    print(args.output)
