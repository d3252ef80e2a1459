"""The comparison of samplers scores what it says it does."""

import pytest

from benchmarks.tuning import report, studies


def test_win_rate_halves_ties():
    assert report.win_rate([[1, 5], [3, 5]], [[2, 5], [3, 4]]).tolist() == [0.625, 0.25]


@pytest.mark.parametrize("suite", studies.SUITES)
def test_nothing_is_both_developed_and_reported_on(suite):
    assert not set(studies.tasks(suite, "report")) & set(studies.tasks(suite, "development"))


def test_a_table_gives_values_like_the_stored_ones():
    name = "nasbench201/cifar10"
    stored = studies.Stored("tables", "report").rows["TPESampler"][name]
    early, final, mean, _ = studies.run("tables", "RandomSampler", name, 0)
    assert min(row[1] for row in stored) - 1 < final <= early < -80  # accuracy in %, negated
    assert 0 < abs(mean - final) < 1
