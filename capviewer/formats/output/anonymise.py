"""Find who the patient is in a night's files, and strike that from free text."""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from capviewer.errors import InputError
from capviewer.formats.edf.header import NO_DATE, SIMULATED, header_if_edf, long_date
from capviewer.formats.mne_raw import RawSource
from capviewer.formats.tables import text
from capviewer.scoring.record import ScoringRecord
from capviewer.scoring.scoring import MARKED, Event, Scoring
from capviewer.signals.artefacts import Fault
from capviewer.signals.recording import Recording
from capviewer.wording import clean_text

STRUCK = "X"
#: The causes of unscorable time that are our words and nobody else's.
OWN_CAUSES = {MARKED, *(fault.label for fault in Fault)}

#: Letters that have no accent to drop, and the Cyrillic and Greek alphabets.
_LETTERS = (
    "ø=o æ=ae œ=oe ł=l đ=d ð=d þ=th ı=i ħ=h "
    "а=a б=b в=v г=g д=d е=e ж=zh з=z и=i к=k л=l м=m н=n о=o п=p р=r с=s т=t у=u ф=f х=h ц=ts "
    "ч=ch ш=sh щ=shch ъ= ы=y ь= э=e ю=yu я=ya і=i є=e ґ=g ј=j љ=lj њ=nj ћ=c ђ=d "
    "α=a β=v γ=g δ=d ε=e ζ=z η=i θ=th ι=i κ=k λ=l μ=m ν=n ξ=x ο=o π=p ρ=r σ=s τ=t υ=u φ=f χ=h "
    "ψ=ps ω=o"
)
_LATIN = {ord(pair[0]): pair[2:] for pair in _LETTERS.split()}
#: What transliterations disagree on. Each pattern is reduced to one spelling.
_VARIANTS = (
    ("[jy]", "i"), ("w", "v"), ("ph", "f"), ("ks", "x"), ("(?:t?s?c|k)h+", "c"), ("[szt]h", "c"),
    ("[hksz]", "c"), ("di", "d"), ("i(?=[aeou])", ""), ("ou", "u"), (r"(.)\1+", r"\1"),
)  # fmt: skip
#: Words of a header that name nobody.
_COMMON = re.compile(
    "startdate|patient|subject|name|unknown|anonymous|none|male|female|sleep|study|night"
    "|recording|psg|eeg|edf|lab|id|no|nr|of|the|and|yr|years"
)
#: The usual events stay whole, even for a patient called Light or in an "Arousal study".
_SCORED_EVENT = re.compile(
    r"(?:(?:arousal|apno?ea|hypopno?ea|obstructive|central|mixed|desaturation|snore|limb|leg"
    r"|movement|lights|off|on|left|right|supine|prone|position|art[ei]fact)\b[-() ]*)+",
    re.IGNORECASE,
)
#: Surnames and initials that a channel's label holds for its own reasons.
_IN_LABELS = re.compile(r".{1,2}|chin|leg|flow|loc|roc|e[mockg]g|ref|pos|fpz|[a-z]{1,3}[0-9]{1,2}")
_WORD = re.compile(r"(?:[^\W\d_][\u0300-\u036f]*)+")
_JOINED = re.compile(rf"\b[^\W\d_]{{1,3}}['’-]{_WORD.pattern}")
#: How MNE keeps a letter beyond Latin-1 in a FIF file.
_ESCAPED = re.compile("&#[0-9]{3,6};")
_HUMP = re.compile(r"(?<=[a-zß-ÿ])(?=[A-ZÀ-Þ])")
_MONTH = (
    r"(?:jan|gen|ene|f[eé][bv]|m[aä]r|mrz|a[pvb]r|ma[yig]|mei|ju[nli]|giu|lug|aug|ago|ao[uû]|se[pt]"
    r"|o[ckut]t|nov|d[eéi][cz])[^\W\d_]{0,7}\.?"
)
_DAY, _YEAR = r"(?:0?[1-9]|[12][0-9]|3[01])(?:st|nd|rd|th|er)?", r"(?:19|20)[0-9]{2}"
_DATE = re.compile(
    rf"(?<![0-9])(?:{_YEAR}([-./_]){_DAY}\1{_DAY}|{_DAY}([-./_])\s?{_DAY}\2\s?(?:19|20)?[0-9]{{2}}"
    rf"|{_DAY}(?:[-./_ ]| de | of |\. )?{_MONTH}(?:[-./_, ]|, | de )?(?:19|20)?[0-9]{{2}}"
    rf"|\b{_MONTH} ?{_DAY},? {_YEAR})(?![0-9])",
    re.IGNORECASE,
)


class Identity:
    """The names, codes and dates that a night's files give for its patient and its staff."""

    def __init__(self, fields: Iterable[str] = (), dates: Iterable[date] = ()) -> None:
        """`fields` are texts such as ``MRN-77123 F 02-MAY-1961 Muller_Li``."""
        self._names: set[str] = set()
        codes = set()
        for field in fields:
            codes |= {
                year for found in _DATE.finditer(field) for year in re.findall(_YEAR, found[0])
            }
            for item in _DATE.sub(" ", field).split():
                self._learn_names(item)
                codes |= _codes_in(item)
        for day in dates:
            codes |= {f"{day:{order}}" for order in ("%Y", "%Y%m%d", "%d%m%Y", "%m%d%Y")}
            codes |= {f"{day:{order}}" for order in ("%y%m%d", "%d%m%y", "%m%d%y")}
        self._sounds = {_sound(name) for name in self._names if len(name) > 3}
        patterns = map(_code_pattern, sorted(codes, key=len, reverse=True))
        self._codes = re.compile("|".join(patterns) or "(?!)", re.IGNORECASE)

    def struck_from(self, text: str) -> str:
        """The text with an X for each name and code, and for every date."""
        if _SCORED_EVENT.fullmatch(text):
            return text
        text = _ESCAPED.sub(lambda letter: html.unescape(letter[0]), text)
        text = self._codes.sub(STRUCK, _DATE.sub(STRUCK, text))
        # O'Brien and Al-Rashid, where the header has Obrien and Alrashid.
        text = _JOINED.sub(lambda words: STRUCK if self._is_joined(words[0]) else words[0], text)
        return _WORD.sub(lambda word: STRUCK if self._is_name(word[0]) else word[0], text)

    def struck_from_label(self, label: str) -> str:
        """A channel's label without the identity. It still says what was measured."""

        def struck(word: re.Match[str]) -> str:
            return word[0] if _IN_LABELS.fullmatch(word[0].lower()) else self.struck_from(word[0])

        return re.sub(r"[^\W_]+", struck, label)

    def _learn_names(self, item: str) -> None:
        words = _WORD.findall(item)
        # Joined too: a header that could not hold the ü of Müller may have M?ller or M_ller.
        for word in ("".join(words), *words, *(part for w in words for part in _HUMP.split(w))):
            if not _COMMON.fullmatch(word.casefold()):
                self._names |= {s for s in _spellings(word) if len(s) > 1 or not s.isascii()}

    def _is_joined(self, words: str) -> bool:
        is_possessive = words.endswith(("'s", "’s"))
        return not is_possessive and bool(_spellings(re.sub("['’-]", "", words)) & self._names)

    def _is_name(self, word: str) -> bool:
        parts = {word, *_HUMP.split(word)}
        return any(self._matches(spelling) for part in parts for spelling in _spellings(part))

    def _matches(self, word: str) -> bool:
        """Whether a word is one of the names. A long name counts even as a part of the word."""
        if word in self._names or (len(word) > 2 and _sound(word) in self._sounds):
            return True
        return any(
            (len(name) > 2 and word == f"{name}s")
            or (len(name) > 4 and (word.startswith(name) or word.endswith(name)))
            or ((len(name) > 5 or not name.isascii()) and name in word)
            for name in self._names
        )


def anonymous_record(record: ScoringRecord, identity: Identity) -> ScoringRecord:
    """The record with no name, not even in its channel's label."""
    nameless = record.without_names()
    channel = identity.struck_from_label(nameless.proposals.channel)
    return replace(nameless, proposals=nameless.proposals._replace(channel=channel))


def anonymous_scoring(scoring: Scoring, identity: Identity) -> tuple[Scoring, list[str]]:
    """The scoring without the identity, and the free text that is left in it."""
    notes: list[str] = []

    def struck(text: str) -> str:
        if not text or text in OWN_CAUSES:
            return text
        notes.append(identity.struck_from(text))
        return notes[-1]

    def labelled(events: Iterable[Event]) -> tuple[Event, ...]:
        return tuple(event._replace(label=struck(event.label)) for event in events)

    nameless = replace(
        scoring,
        phases=tuple(replace(p, comment=struck(p.comment)) for p in scoring.phases),
        events=labelled(scoring.events),
        unscorable=labelled(scoring.unscorable),
        remarks=tuple(r._replace(comment=struck(r.comment)) for r in scoring.remarks),
        record=anonymous_record(scoring.record, identity),
    )
    return nameless, notes


def list_of_notes(notes: Iterable[str]) -> list[str]:
    """A warning with every note that an anonymised export kept, the rarest first."""
    lines = [
        f'  "{clean_text(note)}"' + (f" ({count}×)" if count > 1 else "")
        for note, count in sorted(Counter(notes).items(), key=lambda item: item[1])
    ]
    heading = (
        "The export keeps these free-text notes. The known names, codes and dates are struck "
        "from them, but other personal details are not. Read them before you share the file:"
    )
    return ["\n".join([heading, *lines])] if lines else []


def _spellings(word: str) -> set[str]:
    """A word's plain spellings: ``muller`` for Müller, Mueller and Muller, and ``mller`` too."""
    letters = unicodedata.normalize("NFKD", word.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    plain = unicodedata.normalize("NFC", plain).translate(_LATIN)
    spellings = {plain, re.sub("(?<=[aou])e|(?<=a)a", "", plain)}
    dropped = unicodedata.normalize("NFC", word.lower()).encode("ascii", "ignore").decode()
    return spellings | {dropped} if len(dropped) > 3 else spellings


def _sound(spelling: str) -> str:
    for pattern, letter in _VARIANTS:
        spelling = re.sub(pattern, letter, spelling)
    return spelling


def _codes_in(item: str) -> set[str]:
    """A code such as ``MRN-0077123`` as a whole, and its number alone."""
    whole = "".join(re.findall(r"[^\W_]", item))
    numbers = [*re.findall("[0-9]+", item), "".join(re.findall("[0-9]", item))]
    codes = {n for number in numbers for n in (number, number.lstrip("0")) if len(n) > 2}
    return codes | {whole} if len(whole) > 1 and re.search("[0-9]", whole) else codes


def _code_pattern(code: str) -> str:
    """A pattern for a code with any separators. A short code must stand by itself."""
    if len(code) > 4:
        return r"[-_/. ]?".join(map(re.escape, code))
    signs = re.escape(code) if code.isdigit() else r"[-_/. ]?".join(map(re.escape, code))
    before = r"(?<![0-9])0*" if code[0].isdigit() else r"(?<![^\W_])"
    return rf"{before}{signs}(?![0-9])"


# -- Where a night's files say who the patient is, and who recorded and scored the night.

_HEAD_BYTES = 8192
_WHO = (
    r"(?:patient|paziente|paciente|subject|soggetto|proband|technician|technologist|tecnico|scorer"
    r"|physician|study)?[ _]?(?:(?:first|last|middle|given|family|sur|vor|nach)[ _]?)?"
    r"(?:name|nome|cognome|nom|id|code|number)?"
)
#: "Patient: Muller, Li" above a table, and <LastName>Muller</LastName> in XML.
_STATED = re.compile(
    rf"(?:^[#\" ]*(?=[a-z]){_WHO}\"? ?[:=]|<(?=[a-z]){_WHO}>)([^<\r\n]+)",
    re.IGNORECASE | re.MULTILINE,
)


def identity_of(
    recording: Recording | None, scoring: Scoring, files: Iterable[Path], names: Iterable[str] = ()
) -> Identity:
    """Collect the identity from a recording, a scoring, these files and their recordings."""
    paths = {*files, *([recording.path] if recording and recording.path else [])}
    paths |= {night for path in paths for night in _recordings_named_in(path)}
    record = scoring.record
    scorers = record.scorer, *record.editors, *record.took_from, *record.consensus_of
    fields = [*names, *scorers, *(field for path in paths for field in _fields_of(path))]
    dates = [day for field in fields for word in field.split() if (day := long_date(word))]
    dates += [c.start.date() for c in (recording, scoring) if c and c.start and c.date_known]
    if recording and isinstance(recording.source, RawSource):
        info = recording.source.info
        subject = dict(info["subject_info"] or {})
        dates += [born for born in [subject.get("birthday")] if isinstance(born, date)]
        named = ("his_id", "id", "first_name", "middle_name", "last_name")
        stated = [*map(subject.get, named), info["experimenter"], info["proj_name"]]
        fields += [str(value) for value in stated if value]
    return Identity(fields, (day for day in dates if day != NO_DATE))


def nameless_label(label: str, recording: Recording) -> str:
    """A channel's label for a file that names nobody, such as a model."""
    return nameless_labels([label], recording)[0]


def nameless_labels(labels: Iterable[str], recording: Recording) -> tuple[str, ...]:
    """Several channels' labels without the identity. The night's files are read once."""
    return tuple(map(identity_of(recording, Scoring(), ()).struck_from_label, labels))


def _recordings_named_in(path: Path) -> Iterator[Path]:
    """The recordings that a file may be named after, such as ``n1.edf`` for ``n1.cap.csv``."""
    for end in re.finditer(r"(?<=.)[-_.]", path.name):
        for suffix in (".edf", ".EDF", ".bdf", ".BDF", ".rec"):
            yield path.with_name(path.name[: end.start()] + suffix)


def _fields_of(path: Path) -> list[str]:
    if header := header_if_edf(path):
        return [header.fields["patient"], header.fields["recording"].replace(SIMULATED, "")]
    with suppress(OSError, InputError), path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if text.looks_like_text(head):
            return _STATED.findall(text.decode(head, None)[0])
    return []
