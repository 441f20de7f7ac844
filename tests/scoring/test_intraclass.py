import numpy as np
import pytest

from capviewer.scoring.intraclass import intraclass

#: Table 2 of Shrout and Fleiss (1979): six targets, four judges.
PUBLISHED = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]


def named(rows):
    return [{n: v for n, v in zip("abcd", row, strict=False) if v is not None} for row in rows]


def test_the_published_example_and_pingouins_interval():
    found = intraclass(named(PUBLISHED))
    assert (found.nights, found.scorers, found.scorings) == (6, 4, 24)
    assert (found.icc, found.low, found.high) == pytest.approx(
        (0.28976, 0.01879, 0.76108), abs=1e-5
    )


def test_two_of_three_scorers_a_night_give_what_a_mixed_model_gives():
    _ = None
    a = [36, 48, 41, 45, _, _, 47, _, _, 13, 67, 51]
    b = [39, 65, 46, _, 55, 58, 60, 55, 68, _, 80, 62]
    c = [_, _, _, 36, 45, 49, _, 47, 44, 13, _, _]
    found = intraclass(named([*zip(a, b, c, strict=True), (99, _, _)]))
    assert found.nights == 12
    assert found.icc == pytest.approx(0.710, abs=0.02)  # statsmodels' MixedLM, by REML


def test_the_interval_holds_when_each_night_has_two_of_five_scorers():
    rng, true, held = np.random.default_rng(0), 15**2 / (15**2 + 4**2 + 6**2), 0
    for _ in range(300):
        bias = rng.normal(0, 4, 5)
        found = intraclass(
            {str(s): rate + bias[s] + rng.normal(0, 6) for s in rng.choice(5, 2, replace=False)}
            for rate in rng.normal(50, 15, 20)
        )
        held += found.low <= true <= found.high
    assert 0.91 <= held / 300 <= 0.98


def test_a_scorer_who_is_always_higher_lowers_it():
    rates = (20, 35, 50, 65)
    assert intraclass(named((r, r) for r in rates)).low == 1
    higher = intraclass(named((r, r + 20) for r in rates))
    assert higher.icc == pytest.approx(375 / (375 + 200))
    assert 0 < higher.low < higher.icc < higher.high < 1


@pytest.mark.parametrize(
    "nights",
    [
        [],
        named(PUBLISHED[:2]),
        named([(40, 40)] * 5),
        [{f"{n}a": 10.0 * n, f"{n}b": 11.0 * n} for n in range(5)],
    ],
    ids=["none", "two nights", "no spread", "no scorer twice"],
)
def test_it_is_undefined_where_the_nights_cannot_tell(nights):
    assert intraclass(nights).icc is None
