"""The command ``capviewer info``."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments, output
from capviewer.drawing.text_table import TextTable, to_text
from capviewer.wording import duration
from capviewer.workflow.info import describe_file


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    arguments.add_json(parser)
    arguments.add_channel(parser)
    arguments.add_reading(parser)


def run(args: Namespace) -> None:
    reading = arguments.reading_of(args)
    facts = describe_file(args.file, args.stages, reading, args.channel, dict(args.unit))
    output.warn_about(args.file.name, facts["warnings"])
    if args.json:
        output.print_json(facts)
        return
    if facts["kind"] == "model":
        print("\n".join(f"{name}: {value}" for name, value in facts["model"].items()))
        return
    print(f"{args.file.name}: {facts['kind']}, {duration(1000 * facts['duration_s'])} long")
    for name in ("start", "detection_channel", "stages_from", "annotations"):
        if facts.get(name) is not None:
            print(f"{name.replace('_', ' ').capitalize()}: {facts[name]}")
    if facts.get("signal"):
        print(f"Signal: {facts['signal']['summary']}")
    if record := facts["record"]:
        scorer = f" by {record['scorer']}" if record["scorer"] else ""
        print(f"Scoring{scorer}: {facts['state'] or 'no A-phases'}")
    channels = [(c["label"], f"{c['rate_hz']:g}", c["unit"]) for c in facts["channels"]]
    tables = [
        TextTable(("Channel", "Hz", "Unit"), channels),
        TextTable(("Gap from, s", "to, s"), [(f"{a:.10g}", f"{b:.10g}") for a, b in facts["gaps"]]),
        TextTable(
            ("Stage", "s"), [(name, f"{s:.10g}") for name, s in facts["stage_s"].items() if s]
        ),
        TextTable(
            ("A-phases", "Count"), [(name, str(n)) for name, n in facts["phases"].items() if n]
        ),
        TextTable(
            ("Other events", "Count"), [(name, str(n)) for name, n in facts["events"].items()]
        ),
    ]
    print("\n" + to_text(table for table in tables if table.rows))
