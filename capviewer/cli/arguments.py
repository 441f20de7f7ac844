"""Options that several commands share."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path

from capviewer.formats.options import TIME_UNITS
from capviewer.scoring.rules import Rules
from capviewer.workflow.scoring_files import READING_OPTIONS, ImportOptions


def within(low: float, high: float) -> Callable[[str], float]:
    """An argument type: a number from `low` to `high`."""

    def number(text: str) -> float:
        value = float(text)
        if math.isnan(value) or not low <= value <= high:
            raise ArgumentTypeError(f"{text} is not between {low:g} and {high:g}")
        return value

    return number


def add_reading(parser: ArgumentParser, stages: bool = True) -> None:
    group = parser.add_argument_group("reading stages and scorings")
    add = group.add_argument
    if stages:
        add("--stages", type=Path, metavar="FILE", help="the hypnogram, if not found by itself")
    add("--stage-codes", metavar="CODES", help="what bare numbers mean: 0=W,1=N1,2=N2,3=N3,4=R")
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or by number from 1")
    add("--stage-column", metavar="NAME", help="the column of stages, by heading or by number")
    add("--time-column", metavar="NAME", help="the column of start times; none: a row is an epoch")
    add("--time-unit", choices=TIME_UNITS, help="what the time column holds")
    add("--duration-column", metavar="NAME", help="the column of durations, or none")
    add("--end-column", metavar="NAME", help="the column of end times, or none")
    add("--scorer", metavar="NAME", help="whose stages, if a file holds several scorers'")
    add("--run", "--night", metavar="NAME", help="which run or night, if a file holds several")
    add("--epoch", type=float, metavar="SECONDS", help="epoch length of a list (30)")
    add("--encoding", metavar="NAME", help="a text file's code page, such as cp1252")
    add(
        "--offset",
        type=float,
        metavar="SECONDS",
        help="where the file's time zero lies after the recording's start; overrides clock times",
    )


def reading_of(args: Namespace) -> ImportOptions:
    return ImportOptions.given(**{name: getattr(args, name) for name in READING_OPTIONS})


def add_channel(parser: ArgumentParser) -> None:
    def channel_and_unit(text: str) -> tuple[str, str]:
        channel, _, unit = text.rpartition("=")
        if not channel:
            raise ArgumentTypeError("give CHANNEL=UNIT, such as C4-A1=mV")
        return channel, unit

    parser.add_argument("--channel", help="the derivation to analyse (C4-A1, else the best EEG)")
    parser.add_argument(
        "--unit",
        type=channel_and_unit,
        action="append",
        default=[],
        metavar="CHANNEL=UNIT",
        help="a channel's true unit, where the file states a wrong one; may be repeated",
    )


def add_rules(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--rules", type=Rules, choices=list(Rules), default=Rules.PARMA, help="rule set (parma)"
    )


def add_reviewer(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--reviewer",
        metavar="NAME",
        help="whose review, if a night has several; or that review's file",
    )


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def add_output(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=what)


def add_overwrite(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--overwrite",
        action="store_true",
        help="replace reviewed phases or a file from elsewhere; never a recording or a review",
    )


def add_anonymise(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--anonymise", "--anonymize", action="store_true", help="leave out the patient's identity"
    )
