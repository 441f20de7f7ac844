from datetime import date

import pytest

from capviewer.formats.output.anonymise import Identity


@pytest.mark.parametrize(
    "spellings",
    [
        "Müller Muller Mueller MÜLLER Mu\u0308ller Мюллер",
        "Strauß Strauss STRAUSS",
        "Søren Soren Soeren",
        "Åberg Aberg Aaberg",
        "Łukasiewicz Lukasiewicz",
        "Đorđević Djordjevic Dordevic Ђорђевић",
        "Niccolò Niccolo",
        "Nguyễn Nguyen",
        "Işık Isik IŞIK",
        "Zoë Zoe",
        "O'Brien O’Brien OBrien",
        "Иванова Ivanova Iwanowa",
        "Παπαδόπουλος Papadopoulos",
        "山田",
    ],
)
def test_a_name_is_struck_in_any_spelling_whichever_the_header_has(spellings):
    for in_header in spellings.split():
        identity = Identity([f"X F X {in_header}"])
        for in_note in spellings.split():
            assert identity.struck_from(f"wakes {in_note} up") == "wakes X up", in_header


IDENTITY = Identity(
    ["MRN-0077123 F 02-MAY-1961 Muller_Li^Mark", "Startdate 04-MAR-2021 PSG-77 TechBob M?ssner"],
    [date(1961, 5, 2)],
)


@pytest.mark.parametrize(
    ("note", "struck"),
    [
        ("Li's pillow, Müllers bed, HerrMüller, MrLi, LI2", "X's pillow, X bed, X, X, X2"),
        ("mrn 0077123, ID 77123, #77-123", "X, ID X, #X"),
        ("Bob and techbob start psg 77", "X and X start X"),
        ("Mössner", "X"),
        ("&#1052;&#1102;&#1083;&#1083;&#1077;&#1088; and Mu&#776;ller", "X and X"),
        ("02.05.1961 2/5/61 1961-05-02 19610502 020561", "X X X X X"),
        ("2 maggio 1961; May 2, 1961; 2. Mai 61; born 1961", "X; X; X; born X"),
    ],
)
def test_names_codes_and_dates_are_struck(note, struck):
    assert IDENTITY.struck_from(note) == struck


@pytest.mark.parametrize(
    "note",
    ["Lights off", "Limb movement", "Marker 3", "Sleep study F4", "SpO2 77 % at 23:10:05", "1.5 s"],
)
def test_other_words_and_numbers_stay(note):
    assert IDENTITY.struck_from(note) == note


def test_the_usual_events_stay_whatever_the_header_says():
    identity = Identity(["X M X Light", "Arousal trial"])
    notes = ["Lights off", "Arousal", "Mr Light"]
    assert list(map(identity.struck_from, notes)) == ["Lights off", "Arousal", "Mr X"]


def test_a_label_still_says_what_was_measured():
    identity = Identity(["A1 M X Chin_Zebedee", "Startdate X C4 CZ X"])
    assert identity.struck_from_label("C4-A1 Zebedee") == "C4-A1 X"
    assert identity.struck_from_label("EMG Chin-Cz") == "EMG Chin-Cz"
    assert identity.struck_from("Mr Chin") == "Mr X"
