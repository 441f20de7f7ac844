"""The command `capviewer export`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments, output
from capviewer.wording import counted
from capviewer.workflow.export import ExportOptions, export_file


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a reviewed recording, a review or any scoring")
    arguments.add_output(parser, "a .csv, .edf or (for Luna) .annot file")
    arguments.add_overwrite(parser)
    add("--with-signals", action="store_true", help="write an annotated copy of the recording")
    add("--phases", type=Path, metavar="SCORING", help="take a recording's phases from this file")
    add("--accepted-only", action="store_true", help="leave out unreviewed phases")
    add("--include-rejected", action="store_true", help="write rejected phases too, so marked")
    arguments.add_anonymise(parser)
    arguments.add_rules(parser)
    arguments.add_reviewer(parser)
    arguments.add_reading(parser)


def run(args: Namespace) -> None:
    chosen = args.with_signals, args.accepted_only, args.include_rejected, args.anonymise
    options = ExportOptions(*chosen, rules=args.rules, overwrite=args.overwrite)
    reading = arguments.reading_of(args)
    with output.progress_bar() as progress:
        written = export_file(
            args.output,
            args.file,
            options,
            args.stages,
            reading,
            args.reviewer,
            progress,
            args.phases,
        )
    output.warn_about(args.file.name, written.warnings)
    print(f"{args.output}: {counted(written.phases, 'A-phase')}")
