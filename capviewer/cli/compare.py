"""capviewer compare"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments, output
from capviewer.drawing.text_table import to_text
from capviewer.report.agreement_tables import agreement_tables
from capviewer.scoring.matching import DEFAULT_MIN_OVERLAP
from capviewer.workflow.compare import compare


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("reference", type=Path, help="the scoring that is taken as right")
    parser.add_argument("other", type=Path, help="the scoring that is measured against it")
    parser.add_argument(
        "--min-overlap",
        type=arguments.within(0, 1),
        default=DEFAULT_MIN_OVERLAP,
        metavar="FRACTION",
        help="intersection over union at which two phases match (%(default)s)",
    )
    arguments.add_rules(parser)
    arguments.add_json(parser)
    arguments.add_reviewer(parser)
    arguments.add_reading(parser)


def run(args: Namespace) -> None:
    reading = arguments.reading_of(args)
    comparison, warnings = compare(
        args.reference,
        args.other,
        args.stages,
        reading,
        args.reviewer,
        args.rules,
        args.min_overlap,
    )
    output.warn(*warnings)
    if args.json:
        output.print_json(comparison.to_json())
    else:
        print(f"Reference: {args.reference.name}\nOther: {args.other.name}\n")
        print(to_text(agreement_tables(comparison)))
