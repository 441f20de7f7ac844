"""The command ``capviewer detect``."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments, output
from capviewer.cli.main import BAD_INPUT
from capviewer.detect.interface import Tuning
from capviewer.detect.methods import METHODS
from capviewer.wording import counted, number
from capviewer.workflow.batch import BatchRow, Job, detect_cohort, detect_night
from capviewer.workflow.detection import DetectorChoice, check_choice


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("recordings", type=Path, nargs="+", metavar="RECORDING", help="recordings or folders")
    arguments.add_output(parser, "a .csv or .edf file for one night, or a folder for any number")
    arguments.add_overwrite(parser)
    arguments.add_anonymise(parser)
    choose = parser.add_mutually_exclusive_group().add_argument
    choose("--method", choices=list(METHODS), default="default", metavar="M", help="%(choices)s")
    choose("--model", type=Path, metavar="FILE", help="a trained or learnt model")
    add("--sensitivity", type=arguments.within(0, 1), default=0.5, help="from 0 to 1 (0.5)")
    for name in ("--detection-threshold", "--length-threshold"):
        add(name, type=arguments.within(-100, 100), metavar="X", help="of the threshold method")
    add("--auto-stage", action="store_true", help="stage nights that have no hypnogram (YASA)")
    arguments.add_channel(parser)
    arguments.add_rules(parser)
    arguments.add_reading(parser)


def run(args: Namespace) -> int:
    tuning = Tuning(args.sensitivity, args.detection_threshold, args.length_threshold)
    choice = DetectorChoice(args.method, args.channel, args.model and str(args.model), tuning)
    check_choice(choice)
    reading = arguments.reading_of(args)
    job = Job(
        choice,
        args.stages,
        reading,
        dict(args.unit),
        args.rules,
        args.auto_stage,
        args.overwrite,
        args.anonymise,
    )
    first, *more = args.recordings
    if more or first.is_dir() or args.output.is_dir() or not args.output.suffix:
        return _run_cohort(args.recordings, args.output, job)
    with output.progress_bar() as progress:
        outcome = detect_night(first, args.output, job, progress)
    _show(outcome)
    return 0


def _run_cohort(given: list[Path], out: Path, job: Job) -> int:
    with output.progress_bar(always=True) as progress:
        summary, outcomes = detect_cohort(given, out, job, progress)
    for outcome in outcomes:
        _show(outcome)
    failed = sum(outcome.failed for outcome in outcomes)
    print(f"{summary}: {counted(len(outcomes), 'night')}, {failed} failed")
    return BAD_INPUT if failed else 0


def _show(outcome: BatchRow) -> None:
    name, row = outcome.recording.name, outcome.row
    if outcome.failed:
        output.warn(f"{name} failed: {row['message']}")
        return
    output.warn_about(name, outcome.warnings)
    text = f"{name}: {counted(row['phases'], 'unreviewed A-phase')} on {row['channel']}"
    if row["cap_rate_pct"] is not None:
        text += f", CAP rate {number(row['cap_rate_pct'])} % ({row['rules']} rules)"
    if row["unscorable_s"]:
        text += f", {number(row['unscorable_s'] / 60)} min unscorable and left out"
    text += f". Signal: {row['signal_quality']}"
    print(text + (" (skipped: finished earlier)" if outcome.skipped else ""))
