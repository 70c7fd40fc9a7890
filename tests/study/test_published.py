"""The comparison must fail when it should, and the published values must be consistent."""

import numpy as np
import pytest

from fram_core.frontends.notebook import show_comparison
from fram_core.study.published import compare, published


def altered(name, row, column, value):
    table = published(name)
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    ("name", "row", "column", "good", "bad"),
    [
        ("I", "EVM", "flat noise", 0.11374, 0.11376),
        ("I", "EVM", "alpha", 19.6, 19.4),
        ("II", "constant ν=0.7", "amplification", 6.704, 6.706),
        ("I", "input", "amplification", 1.01, np.nan),
        ("IV", "face EVM", "BER", 0.825 * 1.019, 0.825 * 1.021),
        ("V", "baby", "gain", 1.9 * 0.981, 1.9 * 0.979),
        ("V", "baby", "gain", 1.9, np.nan),
    ],
)
def test_the_tolerance_is_the_stated_one(name, row, column, good, bad):
    compare(name, altered(name, row, column, good)).check()
    comparison = compare(name, altered(name, row, column, bad))
    assert comparison.table["verdict"].eq("DIFFERS").sum() == 1
    with pytest.raises(AssertionError, match=f"{column} of {row}"):
        comparison.check()


def test_a_chapter_fails_on_a_difference():
    with pytest.raises(AssertionError, match="published 503"):
        show_comparison("memory_length", {"ν=0.2": {"K": 502}})


def test_timings_are_shown_and_not_compared():
    comparison = compare("VI", published("VI") * 3)
    comparison.check()
    assert set(comparison.table["verdict"]) == {"not compared"}
    assert comparison.table.loc["640×480", "fps"].tolist() == ["69", "207"]


def test_only_the_correlation_is_exempt_among_the_real_figures():
    comparison = compare("real_text", published("real_text") * 2)
    assert comparison.table["verdict"].tolist() == ["DIFFERS", "not compared"]


def test_a_missing_row_is_not_run():
    comparison = compare("V", published("V").drop("subway"))
    assert comparison.table["verdict"].tolist() == ["not run", "agrees", "agrees", "agrees"]
    assert comparison.compared == 12


def test_changed_parameters_are_not_applicable():
    comparison = compare("memory_length", {"ν=0.2": {"K": 1}, "ν=0.5": {"K": 2}}, applicable=False)
    comparison.check()
    assert comparison.table.to_numpy().tolist() == [
        ["503", "1", "not applicable"],
        ["124", "–", "not run"],
        ["–", "2", "not applicable"],
    ]


def test_a_misspelt_label_cannot_pass_unchecked():
    with pytest.raises(ValueError, match="no row 'evm'"):
        compare("I", published("I").rename(index={"EVM": "evm"}))
    with pytest.raises(ValueError, match="lacks a value for 'flat noise'"):
        compare("I", published("I").drop(columns="flat noise"))
    with pytest.raises(ValueError, match="published table is 'IX'"):
        published("IX")


def test_the_tables_that_may_not_be_run_are_consistent():
    real, contrast, speed = published("IV"), published("V"), published("VI")
    for method in ("EVM", "FrAM"):
        noise = real.loc[contrast.index + f" {method}", "background noise"]
        assert noise.tolist() == contrast[f"{method} noise"].tolist()
    assert np.allclose(contrast["EVM noise"] / contrast["FrAM noise"], contrast["gain"], atol=0.005)
    assert np.allclose(speed["offline (ms)"] / speed["stream (ms)"], speed["speed-up"], atol=1)
    assert np.allclose(1000 / speed["stream (ms)"], speed["fps"], atol=1)
