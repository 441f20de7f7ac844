"""How well a study's scorers agree: every pair of them, and the intraclass correlation."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from statistics import fmean

from capviewer.drawing.text_table import TextTable
from capviewer.scoring.agreement import Counts
from capviewer.scoring.comparison import Comparison
from capviewer.scoring.intraclass import MIN_NIGHTS, Intraclass, intraclass
from capviewer.scoring.ratios import ratio
from capviewer.wording import counted, number
from capviewer.workflow.study_night import NightResult

INDEPENDENT = {True: "yes", None: "not known", False: "no"}


@dataclass(frozen=True)
class ScorerPair:
    """Two people's agreement, pooled over their nights. The fields are the columns of its table."""

    scorer_a: str
    scorer_b: str
    #: None where the files do not say. Nights that differ in this are never pooled.
    independent: bool | None
    nights: int
    #: The time that both have gone through, and its share of those nights' scorable NREM.
    compared_s: int
    compared_pct: float | None
    kappa: float | None
    f1: float | None
    #: The nights that both have finished, and the mean of b's CAP rate minus a's on those.
    complete_nights: int
    cap_rate_difference: float | None

    @classmethod
    def of(cls, a: str, b: str, independent: bool | None, nights: list[Comparison]) -> "ScorerPair":
        seconds = Counts(*map(sum, zip(*(astuple(each.seconds) for each in nights), strict=True)))
        share = ratio(seconds.total, sum(each.basis.scorable_s for each in nights), 100)
        differences = [rates[1] - rates[0] for rates in map(_final_rates, nights) if rates]
        per_second = seconds.total, share, seconds.kappa, seconds.f1
        difference = fmean(differences) if differences else None
        return cls(a, b, independent, len(nights), *per_second, len(differences), difference)


def scorer_pairs(nights: Iterable[NightResult]) -> list[ScorerPair]:
    groups: dict[tuple[str, str, bool | None], list[Comparison]] = defaultdict(list)
    spellings: dict[str, str] = {}
    for pair in (pair for night in nights for pair in night.pairs):
        a, b = (spellings.setdefault(n.casefold(), n) for n in (pair.reference, pair.other))
        groups[a, b, pair.comparison.basis.independent].append(pair.comparison)
    order = sorted(groups, key=lambda key: (key[:2], list(INDEPENDENT).index(key[2])))
    return [ScorerPair.of(*key, groups[key]) for key in order]


def pair_table(pairs: Sequence[ScorerPair]) -> TextTable:
    rows = [
        (
            *(pair.scorer_a, pair.scorer_b, INDEPENDENT[pair.independent], str(pair.nights)),
            number(pair.compared_s / 60),
            number(pair.compared_pct and int(pair.compared_pct), 0),  # so that 100 means all
            *(number(pair.kappa, 3), number(pair.f1, 3)),
            "" if pair.cap_rate_difference is None else f"{pair.cap_rate_difference:+z.1f}",
        )
        for pair in pairs
    ]
    who = "Scorer A", "Scorer B", "Independent", "Nights"
    header = *who, "Compared, min", "% of NREM", "Kappa", "F1", "CAP rate, B − A"
    note = (
        "Kappa and F1 are of the seconds that both have gone through. "
        "The difference in CAP rate is the mean of the nights that both have finished."
    )
    return TextTable(header, rows, note)


def rate_intraclass(nights: Iterable[NightResult]) -> Intraclass:
    """The intraclass correlation of the CAP rate, from people's complete scorings."""
    return intraclass(map(_rates_by_scorer, nights))


def dependent_nights(nights: Iterable[NightResult]) -> int:
    """How many nights of the intraclass correlation have scorings that are not independent."""
    return sum(
        any(p.comparison.basis.independent is False and _final_rates(p.comparison) for p in n.pairs)
        for n in nights
    )


def intraclass_sentence(nights: Sequence[NightResult]) -> str:
    found = rate_intraclass(nights)
    if found.icc is None:
        if found.nights >= MIN_NIGHTS:
            return "The intraclass correlation is undefined: the scorings are too few or all alike."
        return (
            f"The intraclass correlation needs {MIN_NIGHTS} nights that two people have scored "
            f"completely. The study has {found.nights or 'none'}."
        )
    text = (
        f"Intraclass correlation of the CAP rate, ICC(2,1): {found.icc:z.2f} (95 % interval "
        f"{found.low:z.2f} to {found.high:z.2f}), from {found.scorings} complete scorings of "
        f"{found.nights} nights by {found.scorers} scorers."
    )
    if dependent := dependent_nights(nights):
        text += f" It may be too high: in {counted(dependent, 'night')} they are not independent."
    return text


def _rates_by_scorer(night: NightResult) -> dict[str, float]:
    rates: dict[str, float] = {}
    for pair in night.pairs:
        if final := _final_rates(pair.comparison):
            rates = {pair.reference.casefold(): final[0], pair.other.casefold(): final[1]} | rates
    return rates


def _final_rates(comparison: Comparison) -> tuple[float, float] | None:
    """Both CAP rates, if both scorings are complete."""
    one, two = comparison.reference, comparison.other
    if one.cap_rate_pct is None or two.cap_rate_pct is None:
        return None
    is_final = one.is_full_scoring and two.is_full_scoring
    return (one.cap_rate_pct, two.cap_rate_pct) if is_final else None
