"""capviewer report"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from capviewer.cli import arguments, output
from capviewer.workflow.exporting import require_suffix
from capviewer.workflow.reporting import gather_report, write_report


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help="if it has no review, detection is run")
    arguments.add_output(parser, "a .pdf file")
    parser.add_argument("--reference", type=Path, metavar="FILE", help="a scoring to compare with")
    arguments.add_anonymise(parser)
    arguments.add_rules(parser)
    arguments.add_channel(parser)
    arguments.add_reviewer(parser)
    arguments.add_reading(parser)


def run(args: Namespace) -> None:
    require_suffix(args.output, ".pdf")
    content, inputs = gather_report(
        args.recording,
        args.stages,
        args.reference,
        arguments.reading_of(args),
        args.reviewer,
        args.channel,
        dict(args.unit),
    )
    output.warn_about(args.recording.name, content.scoring.warnings)
    write_report(args.output, replace(content, rules=args.rules, anonymise=args.anonymise), inputs)
    print(args.output)
