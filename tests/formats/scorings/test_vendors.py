"""Each vendor's own format, on a small file in its shape."""

import json
from datetime import datetime, time

import pytest

from capviewer.errors import InputError
from capviewer.formats.annotations.entry import ImportDiagnostics
from capviewer.formats.options import OptionNeeded, StageCodesNeeded, parse_stage_codes
from capviewer.formats.registry import read_scoring
from capviewer.scoring.event_labels import scored_lights
from tests.formats.builders import phases, read_text, stages, workbook, written
from tests.formats.scorings.test_xml_and_wfdb import wfdb

NIGHT = [(0, 30, "W"), (30, 90, "N2"), (90, 120, "R")]
VISBRAIN = "*Duration_sec\t120.0\n*Datafile\tbed2\nWake\t30.0\nN2\t90.0\nREM\t120.0\n"
ELAN = "time_base 10.000000\nsampling_period 0.004\nepoch_nb 12\nepoch_list\n" + "\n".join(
    "000222222555"
)
LUNA_HEADER = "# W\n# N2 | Stage two\nclass\tinstance\tchannel\tstart\tstop\tmeta\n"


def luna(*times, header=LUNA_HEADER, row="{}\t.\t.\t{}\t{}\t."):
    names = ("W", "N2", "R")
    return header + "\n".join(row.format(n, *t.split()) for n, t in zip(names, times, strict=True))


def wonambi(**raters):
    def rater(name, names):
        epochs = "".join(
            f"<epoch><epoch_start>{30 * i}</epoch_start><epoch_end>{30 * i + 30}</epoch_end>"
            f"<stage>{stage}</stage><quality>Good</quality></epoch>"
            for i, stage in enumerate(names.split())
        )
        events = (
            '<event_type type="A2"><event><event_start>41.5</event_start>'
            "<event_end>47</event_end></event></event_type>"
        ) * ("NREM2" in names)
        return f'<rater name="{name}"><events>{events}</events><stages>{epochs}</stages></rater>'

    dataset = "<dataset><start_time>2022-05-06T22:41:07</start_time></dataset>"
    return f"<annotations>{dataset}{''.join(map(rater, raters, raters.values()))}</annotations>"


def sleepware(user, start="2022-05-06T22:41:07"):
    return (
        f"<PatientStudy><Acquisition><Sessions><Session><RecordingStart>{start}</RecordingStart>"
        "<Duration>120</Duration></Session></Sessions></Acquisition><ScoringData><StagingData>"
        f"<UserStaging>{user}</UserStaging><MachineStaging><NeuroAdultAASMStaging>"
        '<Stage Type="NonREM3" Start="0"/></NeuroAdultAASMStaging></MachineStaging>'
        "</StagingData></ScoringData></PatientStudy>"
    )


UNUSED_RULES = '<NeuroRKStaging><Stage Type="NotScored" Start="0"/></NeuroRKStaging>'
USER_STAGES = (
    '<NeuroAdultAASMStaging><Stage Type="Wake" Start="0"/><Stage Type="NonREM2" Start="30"/>'
    '<Stage Type="REM" Start="90"/></NeuroAdultAASMStaging>'
)


def nsrr(*names):
    events = "".join(
        f"<ScoredEvent><EventConcept>{name}</EventConcept><Start>{onset}</Start>"
        f"<Duration>{end - onset}</Duration></ScoredEvent>"
        for name, (onset, end, _) in zip(names, NIGHT, strict=True)
    )
    return f"<PSGAnnotation><ScoredEvents>{events}</ScoredEvents></PSGAnnotation>"


KNOWN = {
    "Visbrain": VISBRAIN,
    "Visbrain, with spaces": VISBRAIN.replace("\t", " "),
    "Visbrain, with decimal commas": VISBRAIN.replace("\t", ";").replace(".", ","),
    "Elan": ELAN,
    "Luna, durations": luna("0 +30", "30 +60", "90 +30"),
    "Luna, until the next": luna("0 ...", "30 ...", "90 ..."),
    "Luna, epochs": luna("e:1 .", "e:2 e:3", "e:4 ."),
    "Luna, epochs of another length": luna("e:1:15 e:2:15", "e:3:15 e:6:15", "e:7:15 e:8:15"),
    "Luna, elapsed": luna("0+00:00:00 0+00:00:30", "0+00:00:30 +60", "90 0+00:02:00"),
    "Luna, clock": luna("23:59:00 23:59:30", "23:59:30 00:00:30", "00.00.30 +30"),
    "Luna, dates": luna("06-05-22-23:59:00 +30", "06-05-22-23:59:30 +60", "07-05-22-00:00:30 +30"),
    "Luna, three columns": luna("0 +30", "30 +60", "90 +30", header="", row="{} {} {}"),
    "Luna, no header": luna("0 30", "30 90", "90 120", header=""),
    "Luna, instances": luna("0 30", "30 90", "90 120", row="SleepStage\t{}\t.\t{}\t{}\t."),
    "NSRR, SDO": nsrr(
        "SDO:WakeState", "SDO:NonRapidEyeMovementSleep-N2", "SDO:RapidEyeMovementSleep"
    ),
    "NSRR, SRO": nsrr("SRO:Wake", "SRO:Stage2Sleep", "SRO:RapidEyeMovement"),
    "Wonambi": wonambi(ada="Wake NREM2 NREM2 REM", new="Unknown Unknown Unknown Unknown"),
    "Sleepware": sleepware(UNUSED_RULES + USER_STAGES),
    "BESA": "Tmu\tCode\tTriNo\tComnt\n0\t2\t0\tStage W\n30000000\t2\t0\tStage 2\n9e7\t2\t0\tREM\n",
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_format_is_read_without_a_guess(tmp_path, name):
    findings = ImportDiagnostics()
    scoring = read_scoring(written(tmp_path, KNOWN[name], "night.dat"), findings=findings)
    assert (stages(scoring), scoring.warnings) == (NIGHT, ())
    assert (findings.format, findings.guesses) == (name.partition(",")[0], [])


def test_visbrain_in_a_workbook(tmp_path):
    rows = [line.split("\t") for line in VISBRAIN.splitlines()]
    assert stages(read_scoring(workbook(tmp_path, Data=rows))) == NIGHT


def test_a_lost_row_of_visbrain_does_not_lengthen_the_next_stage(tmp_path):
    scoring = read_text(tmp_path, VISBRAIN.replace("N2\t90.0", "N1\t6o\nN2\t90.0"))
    assert stages(scoring) == [(0, 30, "W"), (30, 90, "?"), (90, 120, "R")]
    assert "Line 4" in scoring.warnings[0]


def test_visbrain_says_when_it_is_cut_short(tmp_path):
    assert "lasts 8:00:00" in read_text(tmp_path, VISBRAIN.replace("120.0", "28800", 1)).warnings[0]


def test_visbrains_list_is_explained_by_the_file_beside_it(tmp_path):
    written(tmp_path, "time 15.0\nW 5\nN1 3\nN2 2\nN3 1\nREM 4\nArt -1\n", "hyp_description.txt")
    assert stages(read_text(tmp_path, "\n".join("55222244"), "hyp.txt")) == NIGHT


def test_elans_epoch_is_the_scored_one_and_its_codes_can_be_changed(tmp_path):
    scoring = read_text(tmp_path, ELAN, stage_codes=parse_stage_codes("2=N3"))
    assert (stages(scoring)[1], scoring.hypnogram.epoch_ms) == ((30, 90, "N3"), 30_000)
    assert "12 epochs, but has 11" in read_text(tmp_path, ELAN[:-2]).warnings[0]


def test_an_event_between_lunas_stages_does_not_end_the_stage(tmp_path):
    rows = "W 0 ...\nN2 30 ...\narousal 40 ...\nA1 45 +4\nR 300 ...\n"
    scoring = read_text(tmp_path, rows)
    assert stages(scoring) == [(0, 30, "W"), (30, 300, "N2"), (300, 330, "R")]
    assert (scoring.events, phases(scoring)) == (((40_000, 45_000, "arousal"),), [(45, 4, "A1")])


def test_lunas_clock_times_and_seconds_mix_only_if_the_start_is_stated(tmp_path):
    rows = "W . . 0 30 .\nW . . 30 60 .\nW . . 60 90 .\nN2 . . 22:01:30 +30 .\n"
    with pytest.raises(InputError, match="mixes clock times"):
        read_text(tmp_path, rows)
    scoring = read_text(tmp_path, "start_hms 22.00.00 . . . .\n" + rows)
    assert (stages(scoring), scoring.start.time()) == ([(0, 90, "W"), (90, 120, "N2")], time(22))


def test_wonambi_asks_which_rater(tmp_path):
    text = wonambi(ada="Wake Wake Wake Wake", bo="Wake NREM2 NREM2 REM")
    with pytest.raises(OptionNeeded, match="--scorer: ada, bo"):
        read_text(tmp_path, text)
    scoring = read_text(tmp_path, text, scorer="Bo")
    assert (stages(scoring), phases(scoring)) == (NIGHT, [(41.5, 5.5, "A2")])
    assert scoring.start == datetime(2022, 5, 6, 22, 41, 7)
    assert scoring.date_known


def test_sleepware_gives_the_machines_stages_on_request_or_for_want_of_others(tmp_path):
    asked = read_text(tmp_path, sleepware(USER_STAGES), scorer="machine")
    for scoring in (asked, read_text(tmp_path, sleepware(UNUSED_RULES))):
        assert stages(scoring) == [(0, 120, "N3")]
        assert scoring.hypnogram.automatic
    with pytest.raises(OptionNeeded, match="--scorer: user adultaasm, user rk, machine"):
        read_text(tmp_path, sleepware(USER_STAGES + UNUSED_RULES.replace("NotScored", "Wake")))


def test_one_bad_event_in_xml_costs_that_event(tmp_path):
    bad = "<ScoredEvent><Name>Snore</Name><Start>?</Start></ScoredEvent></ScoredEvents>"
    scoring = read_text(tmp_path, KNOWN["NSRR, SRO"].replace("</ScoredEvents>", bad))
    assert stages(scoring) == NIGHT and "Event 4 was skipped" in scoring.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        [0, 2, 2, 4],
        [0.0, 2.0, 2.0, 4.0],
        ["Wake", "N2", "N2", "REM"],
        {"data": {"stages": [0, 2, 2, 4]}},
        [[{"epoch": n, "stage": s} for n, s in enumerate(["W", "N2", "N2", "R"], 1)], []],
        {"subject": "s1", "hypnogram": [0, 2, 2, 4], "channels": ["C4"]},
        {"epoch_length": 15, "stages": [0, 0, 2, 2, 2, 2, 4, 4]},
        {"onset": [0, 30, 90], "duration": [30, 60, 30], "stage": ["W", "N2", "R"]},
        [{"start": onset, "end": end, "stage": stage} for onset, end, stage in NIGHT],
    ],
)
@pytest.mark.parametrize("indent", [None, 2])
def test_json(tmp_path, content, indent):
    codes = parse_stage_codes("0=W,2=N2,4=R")
    scoring = read_text(tmp_path, json.dumps(content, indent=indent), "n.json", stage_codes=codes)
    assert (stages(scoring), scoring.warnings) == (NIGHT, ())


def test_json_stages_are_found_beside_a_longer_list_of_events(tmp_path):
    events = [{"type": "arousal", "start": s, "duration": 3} for s in range(0, 100, 10)]
    text = json.dumps({"events": events, "stages": ["W", "N2", "N2", "R"]})
    assert stages(read_text(tmp_path, text)) == NIGHT


def test_json_with_two_nights_asks_which(tmp_path):
    text = json.dumps({"first": ["N3"] * 5, "second": ["W", "N2", "N2", "R"]})
    with pytest.raises(OptionNeeded, match="--sheet: first, second"):
        read_text(tmp_path, text)
    assert stages(read_text(tmp_path, text, sheet="second")) == NIGHT


def test_json_numbers_are_a_question_and_a_null_keeps_its_epoch(tmp_path):
    with pytest.raises(StageCodesNeeded):
        read_text(tmp_path, "[0, 2, 4]")
    assert stages(read_text(tmp_path, '[null, "W"]')) == [(0, 30, "?"), (30, 60, "W")]


def test_bids_levels_are_inherited_and_the_nearest_hold(tmp_path):
    def levels(path, *names):
        path.write_text(json.dumps({"value": {"Levels": dict(enumerate(names))}}))

    folder = tmp_path / "study" / "sub-3" / "ses-1" / "eeg"
    folder.mkdir(parents=True)
    rows = "onset\tduration\tvalue\n0\t30\t0\n30\t60\t1\n90\t30\t2\n"
    table = written(folder, rows, "sub-3_ses-1_task-night_events.tsv")
    levels(tmp_path / "task-night_events.json", "N1", "N2", "N3")  # Outside the dataset.
    levels(tmp_path / "study" / "task-nap_events.json", "N1", "N2", "N3")
    with pytest.raises(StageCodesNeeded):
        read_scoring(table)
    levels(tmp_path / "study" / "task-night_events.json", "Wake (W)", "NREM stage 2", "REM sleep")
    assert stages(read_scoring(table)) == NIGHT
    levels(folder.parents[1] / "sub-3_events.json", "Wake", "N3", "REM")
    assert stages(read_scoring(table))[1] == (30, 90, "N3")


@pytest.mark.parametrize(
    ("header", "warned"),
    [("# bed 2\nn1\t4\t250/0.03(0)\t9000\n", False), ("n1 4\nn1.dat 16 200 12\n", True)],
)
def test_wfdb_headers_with_tabs_or_without_a_rate(tmp_path, header, warned):
    written(tmp_path, header, "n1.hea")
    scoring = read_text(tmp_path, wfdb((0, "W"), (7500, "2"), resolution=None), "n1.st")
    assert stages(scoring) == [(0, 30, "W"), (30, 60, "N2")]
    assert any("250 Hz" in warning for warning in scoring.warnings) == warned


def test_dominos_events(tmp_path):
    text = (
        "Signal ID: FlowD\\flow\nStart Time: 5/6/2022 11:50:00 PM\nSignal Type: Impuls\n\n"
        "06.05.2022 23:59:50,500-00:00:04,000; 14;Hypopnea; N2\n"
    )
    scoring = read_text(tmp_path, text)
    assert (scoring.hypnogram, scoring.events) == (None, ((0, 13_500, "Hypopnea"),))
    assert scoring.start == datetime(2022, 5, 6, 23, 59, 50, 500_000)


def test_in_noxturnal_a_missing_epoch_is_unscored(tmp_path):
    rows = "22:00:00,22:00:30,Wake,30,\n22:01:00,22:01:30,N2,30,\n"
    text = "Start Time,End Time,Event,Duration,\n[],[],[],[s],\n" + rows
    expected = [(0, 30, "W"), (30, 60, "?"), (60, 90, "N2")]
    assert stages(read_text(tmp_path, text.encode("utf-16"))) == expected


def test_sleepware_gives_its_lights(tmp_path):
    lights = "<LightsOff>12</LightsOff><LightsOn>110</LightsOn></Session>"
    scoring = read_text(tmp_path, sleepware(USER_STAGES).replace("</Session>", lights))
    assert scored_lights(scoring.events) == (12_000, 110_000)


@pytest.mark.parametrize(
    "meaning", ["Non-rapid eye movement sleep stage 2", "Stage 2 NREM", "Stage 2 of NREM sleep"]
)
def test_bids_levels_that_spell_out_nrem(tmp_path, meaning):
    levels = {"value": {"Levels": {"0": "Wakefulness", "1": meaning, "2": "REM sleep"}}}
    written(tmp_path, json.dumps(levels), "sub-1_events.json")
    rows = "onset\tduration\tvalue\n0\t30\t0\n30\t60\t1\n90\t30\t2\n"
    assert stages(read_text(tmp_path, rows, "sub-1_events.tsv")) == NIGHT
