"""The options for the window of analysis."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from capviewer.workflow.parameters import LightsChoice


def add_lights(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("window of analysis").add_argument
    add(
        "--lights",
        action=BooleanOptionalAction,
        help="analyse only from the scoring's lights off to its lights on; "
        "--no-lights: the whole night, even if the review sets a window",
    )
    for side in ("off", "on"):
        add(f"--lights-{side}", metavar="TIME", help="such as 23:10:30, or seconds from the start")


def lights_of(args: Namespace) -> LightsChoice:
    return LightsChoice(args.lights, args.lights_off, args.lights_on)
