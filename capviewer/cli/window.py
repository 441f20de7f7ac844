"""capviewer, without a command: the window."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments
from capviewer.errors import InputError
from capviewer.workflow.night_files import is_folder


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, nargs="?", metavar="RECORDING", help="a night, or a folder of them")
    add("--demo", action="store_true", help="open a simulated night")
    add(
        "--reference",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="another scoring to show side by side; may be repeated",
    )
    add("--reviewer", metavar="NAME", help="whose review this is (the last name used)")
    add("--blind", action="store_true", help="score without seeing proposals or other scorings")
    arguments.add_channel(parser)
    arguments.add_reading(parser)


def run(args: Namespace) -> int:
    from capviewer.system_libraries import require_qt

    if args.demo and args.recording:
        raise InputError("give a recording or --demo, not both")
    if not args.recording and not args.demo and (args.stages or args.reference):
        raise InputError("--stages and --reference need a recording")
    if args.blind and not (args.recording or args.demo):
        raise InputError("--blind needs a recording, or a folder of them")
    for path in (args.recording, args.stages, *args.reference):
        if path and not os.path.lexists(path):
            hint = "" if path.suffix else " (nor is it a command: see capviewer --help)"
            raise InputError(f"{path}: there is no such file{hint}")
    if args.recording and (args.stages or args.reference) and is_folder(args.recording):
        raise InputError("--stages and --reference need a recording, not a folder")
    reading = arguments.reading_of(args)
    require_qt(window=True)

    from capviewer.gui.application import run_application
    from capviewer.workflow.night import OpenRequest

    request = OpenRequest(
        args.recording,
        args.stages,
        tuple(args.reference),
        reading,
        args.reviewer,
        args.channel,
        dict(args.unit),
        blind=args.blind,
    )
    return run_application(request if args.recording or args.demo else None)
