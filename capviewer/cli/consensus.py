"""capviewer consensus"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments, output
from capviewer.wording import counted
from capviewer.workflow.consensus import consensus
from capviewer.workflow.export import ExportOptions, write_scoring


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "scorings", type=Path, nargs="+", metavar="FILE", help="two or more scorings of one night"
    )
    arguments.add_output(parser, "a .csv, .edf or .annot file")
    arguments.add_overwrite(parser)
    arguments.add_anonymise(parser)
    arguments.add_rules(parser)
    arguments.add_reading(parser)


def run(args: Namespace) -> None:
    made, note = consensus(args.scorings, args.stages, arguments.reading_of(args))
    options = ExportOptions(anonymise=args.anonymise, rules=args.rules, overwrite=args.overwrite)
    written = write_scoring(args.output, made.scoring, made.recording, options, made.files)
    output.warn(*made.scoring.warnings, *written.warnings)
    voters = counted(len(args.scorings), "scoring")
    print(f"{args.output}: {counted(written.phases, 'A-phase')}, by the vote of {voters}")
    if note:
        print(note)
