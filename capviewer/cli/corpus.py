"""The folder of scored nights that `train` and `evaluate` both take."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments
from capviewer.detect.classifiers.base import Procedure
from capviewer.workflow.training import Corpus


def add_folder(parser: ArgumentParser, plot: str) -> None:
    parser.add_argument("folder", type=Path, help="recordings with scorings or reviews")
    parser.add_argument("--full-grid", action="store_true", help="search as widely as the paper")
    parser.add_argument(
        "--paper-recipe",
        action="store_true",
        help="train as the paper did, without calibrating scale and threshold to the CAP rate",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help=f"{plot}, as .pdf or .png")
    arguments.add_overwrite(parser)
    arguments.add_channel(parser)
    arguments.add_reviewer(parser)
    arguments.add_reading(parser, stages=False)


def corpus_of(args: Namespace) -> Corpus:
    reading = arguments.reading_of(args)
    return Corpus(args.folder, args.channel, reading, args.reviewer, dict(args.unit))


def procedure_of(args: Namespace) -> Procedure:
    return Procedure(args.full_grid, calibrated=not args.paper_recipe)
