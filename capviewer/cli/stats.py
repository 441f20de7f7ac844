"""capviewer stats"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from capviewer.cli import arguments, output
from capviewer.cli.lights import add_lights, lights_of
from capviewer.cli.main import BAD_INPUT
from capviewer.drawing.text_table import to_text
from capviewer.report.pattern_tables import interval_table
from capviewer.report.tables import basis_sentences, estimate_table, parameter_tables, record_facts
from capviewer.workflow.night_files import is_folder
from capviewer.workflow.night_scorings import standing_scoring
from capviewer.workflow.parameters import ParameterOptions, figures_of
from capviewer.workflow.study import StudyOutputs, run_study
from capviewer.workflow.study_night import State, StudyOptions
from capviewer.workflow.study_table import rows_of


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "scoring",
        type=Path,
        nargs="+",
        help="a scoring, a review or a reviewed recording; several, or a folder, for a study",
    )
    parser.add_argument("--accepted-only", action="store_true", help="leave out unreviewed phases")
    arguments.add_rules(parser)
    arguments.add_json(parser)
    arguments.add_reviewer(parser)
    study = parser.add_argument_group("a study")
    add = study.add_argument
    add("-o", "--output", type=Path, metavar="OUT", help="a row for each night, as .csv or .xlsx")
    add("--reference", type=Path, metavar="FOLDER", help="a second scoring of the same nights")
    add("--plot", type=Path, metavar="OUT", help="Bland-Altman plot of the CAP rate: .pdf or .png")
    add("--pairs", type=Path, metavar="OUT", help="a row for each pair of scorers: .csv or .xlsx")
    add(
        "--anonymise",
        "--anonymize",
        action="store_true",
        help="codes in place of the names of nights and people",
    )
    arguments.add_overwrite(parser)
    add_lights(parser)
    arguments.add_reading(parser)


def run(args: Namespace) -> int:
    counting = ParameterOptions(args.rules, args.accepted_only, lights_of(args))
    options = StudyOptions(counting, arguments.reading_of(args), args.reviewer, args.stages)
    path, *more = args.scoring
    outputs = StudyOutputs(args.output, args.plot, args.pairs, args.overwrite, args.anonymise)
    if more or outputs.paths or args.anonymise or args.reference or is_folder(path):
        return _run_study(args, options, outputs)
    loaded = standing_scoring(path, args.stages, options.reading, args.reviewer)
    parameters, warnings = figures_of(loaded.scoring, counting)
    output.warn_about(path.name, warnings)
    if args.json:
        output.print_json(parameters.to_json())
    else:
        tables = [*parameter_tables(parameters), interval_table(parameters.intervals)]
        text = to_text(tables)
        if parameters.estimate:
            estimates = to_text([estimate_table(parameters.estimate, parameters.stage_min)])
            text = f"{estimates}\n\nProvisional figures of the marked phases:\n\n{text}"
        facts = (f"{name}: {fact}" for name, fact in record_facts(parameters).items())
        print(*basis_sentences(parameters), "", *facts, "", text, sep="\n")
    return 0


def _run_study(args: Namespace, options: StudyOptions, outputs: StudyOutputs) -> int:
    with output.progress_bar() as progress:
        study = run_study(args.scoring, options, args.reference, outputs, progress)
    output.warn(*study.warnings)
    if args.json:
        output.print_json({"nights": rows_of(study.nights), **study.agreement_json()})
    else:
        if not args.output:
            tables = [study.night_table(), *([study.agreement_table()] if study.agreements else [])]
            print(to_text(tables), end="\n\n")
        if study.pairs:
            print(to_text([study.pair_table()]), end="\n\n")
        print(f"{study.summary} ({args.rules} rules).")
        if study.paired_rates:
            print(study.chart().note)
        if study.pairs:
            print(study.icc_sentence)
        for written in outputs.paths:
            print(written)
    return BAD_INPUT if any(night.state is State.FAILED for night in study.nights) else 0
