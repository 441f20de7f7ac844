import struct
from datetime import time

import pytest

from capviewer.errors import InputError
from capviewer.formats.options import parse_stage_codes
from tests.formats.builders import phases, read_text, stages

PROFUSION = """<?xml version="1.0" encoding="utf-8"?>
<CMPStudyConfig><EpochLength>20</EpochLength><ScoredEvents><ScoredEvent><Name>Arousal (ASDA)</Name>
<Start>21.5</Start><Duration>4</Duration></ScoredEvent></ScoredEvents><SleepStages>
<SleepStage>0</SleepStage><SleepStage>4</SleepStage><SleepStage>5</SleepStage>
<SleepStage>7</SleepStage></SleepStages></CMPStudyConfig>"""

NSRR = """<PSGAnnotation><EpochLength>30</EpochLength><ScoredEvents>
<ScoredEvent><EventType/><EventConcept>Recording Start Time</EventConcept><Start>0</Start>
<Duration>90.0</Duration><ClockTime>00.00.00 21.58.17</ClockTime></ScoredEvent>
<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>Wake|0</EventConcept>
<Start>0.0</Start><Duration>60.0</Duration></ScoredEvent>
<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>Stage 2 sleep|2</EventConcept>
<Start>60.0</Start><Duration>30.0</Duration></ScoredEvent>
<ScoredEvent><EventType>Respiratory|Respiratory</EventType><EventConcept>Hypopnea|Hypopnea
</EventConcept><Start>61.5</Start><Duration>12</Duration></ScoredEvent>
</ScoredEvents></PSGAnnotation>"""

REMLOGIC = """<EventExport><Events>
<Event><Type>SLEEP-S2</Type><StartTime>2010-01-28T23:59:50.000000</StartTime>
<StopTime>2010-01-29T00:00:20.000000</StopTime></Event>
<Event><Type>MCAP-A1</Type><StartTime>2010-01-29T00:00:01.500000</StartTime>
<StopTime>2010-01-29T00:00:06.000000</StopTime></Event></Events></EventExport>"""

SLEEPWARE = """<PatientStudy xmlns="urn:example"><Session><Duration>300</Duration></Session>
<MachineStaging><Stage Type="REM" Start="0"/></MachineStaging>
<UserStaging><Stage Type="Wake" Start="0"/><Stage Type="NonREM2" Start="90"/></UserStaging>
<Event Type="Arousal" Start="100.5" Duration="3"/></PatientStudy>"""


def wfdb(*notes, resolution=128):
    """Each note is (samples since the one before, text)."""
    stated = [(0, f"## time resolution: {resolution}")] if resolution else []
    data = b""
    for step, text in (*stated, *notes):
        data += struct.pack("<HhH", 59 << 10, step >> 16, step & 0xFFFF) if step else b""
        data += struct.pack("<HH", 22 << 10, 63 << 10 | len(text))
        data += text.encode() + bytes(len(text) % 2)
    return data + bytes(2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_profusion_defines_its_own_numbers_and_epoch(tmp_path, encoding):
    scoring = read_text(tmp_path, PROFUSION.encode(encoding), stage_codes=parse_stage_codes("4=R"))
    assert stages(scoring) == [(0, 20, "W"), (20, 40, "N4"), (40, 60, "R"), (60, 80, "?")]
    assert scoring.events == ((21_500, 25_500, "Arousal (ASDA)"),)
    assert "code 7" in scoring.warnings[0]


def test_nsrr(tmp_path):
    scoring = read_text(tmp_path, NSRR)
    assert stages(scoring) == [(0, 60, "W"), (60, 90, "N2")]
    assert scoring.events == ((61_500, 73_500, "Hypopnea"),)
    assert scoring.start.time() == time(21, 58, 17)
    assert not scoring.date_known


def test_remlogic_xml(tmp_path):
    scoring = read_text(tmp_path, REMLOGIC)
    assert (stages(scoring), phases(scoring)) == ([(0, 30, "N2")], [(11.5, 4.5, "A1")])


def test_sleepware_prefers_the_scorers_stages(tmp_path):
    scoring = read_text(tmp_path, SLEEPWARE)
    assert stages(scoring) == [(0, 90, "W"), (90, 300, "N2")]
    assert not scoring.hypnogram.automatic


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><CMPStudyConfig>&b;</CMPStudyConfig>', "entities"),
        (PROFUSION[:-30], "damaged: .*line 5"),
        (PROFUSION.replace("21.5", "soon"), 'event 1: the start of .* is "soon"'),
        ("<html><body/></html>", "is no Profusion"),
    ],
)
def test_bad_xml_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text)


def test_wfdb_of_the_cap_database(tmp_path):
    data = wfdb((128 * 600, "SLEEP-S2 30 S2 ROC-A2"), (192, "MCAP-A3 13 S2 O2-A1"))
    scoring = read_text(tmp_path, data)
    assert (stages(scoring), phases(scoring)) == ([(600, 630, "N2")], [(601.5, 13, "A3")])
    with pytest.raises(InputError, match="cut short"):
        read_text(tmp_path, data[:-8])


def test_wfdb_takes_its_rate_from_the_header_beside_it(tmp_path):
    data = wfdb((0, "W"), (7500, "4 LA"), resolution=None)
    with pytest.raises(InputError, match=r"slp01\.hea"):
        read_text(tmp_path, data, "slp01.st")
    (tmp_path / "slp01.hea").write_text("slp01 4 250/0.033 1800000\n")
    assert stages(read_text(tmp_path, data, "slp01.st")) == [(0, 30, "W"), (30, 60, "N4")]
