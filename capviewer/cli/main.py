"""The entry point: picks the command, and turns bad input into one message and status 2."""

import io
import os
import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Sequence
from functools import partial
from importlib import import_module

from capviewer.cli import no_console, wildcards
from capviewer.errors import EXPECTED_ERRORS, describe
from capviewer.version import __version__

#: Each is a module of this package with `configure` and `run`, imported only when it is called.
COMMANDS = {
    "info": "show what a recording, a scoring or a model holds",
    "join": "make one EDF+ file of a night that was recorded in several",
    "detect": "propose the A-phases of one night or of many",
    "stats": "compute the CAP parameters of a scoring",
    "compare": "measure the agreement of two scorings",
    "consensus": "write the majority's phases from several scorings of a night",
    "export": "write a review or any scoring as CSV, EDF+ or Luna's .annot",
    "report": "write a night's report as PDF",
    "descriptors": "write the descriptors, one value a second",
    "train": "fit a method to a folder of scored nights",
    "evaluate": "test methods on a folder of scored nights, leaving one subject out at a time",
    "simulate": "write a simulated night with its stages and true phases",
}
BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe cannot encode every label
            stream.reconfigure(errors="backslashreplace")
    name = arguments.pop(0) if arguments and arguments[0] in COMMANDS else "window"
    run, for_window = partial(_run, name, arguments), name == "window"
    return no_console.run_shown(run, for_window) if no_console.is_missing(for_window) else run()


def _run(name: str, arguments: Sequence[str]) -> int:
    command = import_module(f"capviewer.cli.{name}")
    parser = _parser(name)
    command.configure(parser)
    try:
        status = command.run(wildcards.expand(parser.parse_args(arguments)))
        if sys.stdout:
            sys.stdout.flush()
    except BrokenPipeError:  # `| head` has read enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except EXPECTED_ERRORS as error:
        print(f"capviewer: {describe(error)}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return int(status or 0)


def _parser(name: str) -> ArgumentParser:
    if name in COMMANDS:
        description = COMMANDS[name][0].upper() + COMMANDS[name][1:] + "."
        return ArgumentParser(f"capviewer {name}", description=description, allow_abbrev=False)
    listing = "\n".join(f"  {command:13}{summary}" for command, summary in COMMANDS.items())
    parser = ArgumentParser(
        "capviewer",
        description="Review the A-phases of the cyclic alternating pattern in sleep EEG.\n"
        "Without a command, capviewer opens its window.",
        epilog=f"commands (capviewer COMMAND --help):\n{listing}",
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"capviewer {__version__}")
    return parser
