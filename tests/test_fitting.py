"""Fitting counts, and reading them as spreadsheets save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import symshock as ss
from symshock.decisions.counts import Counts, parse_counts

TABLE = "count,frequency\n0,29\n1,13\n2,10\n3,5\n4 or more,1\n"


def test_the_likelihood_fit_against_scipy():
    data = np.random.default_rng(1).negative_binomial(3, 0.4, 500)
    fits = ss.fit_counts(data)

    def cost(logs):
        return -stats.nbinom.logpmf(data, np.exp(logs[0]), 1 / (1 + np.exp(-logs[1]))).sum()

    best = optimize.minimize(cost, [0, 0], method="Nelder-Mead", tol=1e-10)
    polya = fits["Polya"]
    assert list(polya.parameters.values()) == pytest.approx(np.exp(best.x), 1e-4)
    assert polya.aic == pytest.approx(4 + 2 * best.fun)
    test = stats.chisquare(polya.observed, polya.expected, ddof=2)
    assert (polya.chi_square, polya.p_value) == pytest.approx(tuple(test))
    assert min(polya.expected) >= 5
    assert fits["Poisson"].parameters["intensity"] == pytest.approx(data.mean())


def test_an_open_class_counts_as_a_tail():
    def cost(rate):
        return -np.dot([29, 13, 10, 5], stats.poisson.logpmf(range(4), rate)) - stats.poisson.logsf(
            3, rate
        )

    fit = ss.fit_counts({0: 29, 1: 13, 2: 10, 3: 5, "4 or more": 1})["Poisson"]
    assert fit.parameters["intensity"] == pytest.approx(optimize.fminbound(cost, 0.1, 3), 1e-4)


def test_underdispersed_data_is_explained():
    fit = ss.fit_counts([2, 3, 2, 3, 2, 2, 3, 3])["Polya"]
    assert fit.process is None
    assert "variance" in fit.message


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16-le"),
        TABLE.replace(",", ";").upper().encode(),
        ("Earthquakes, 1950 to 2007\n\n" + TABLE.replace("\n", "\n\n")).encode(),
        TABLE.replace("4 or more", "\N{GREATER-THAN OR EQUAL TO}4").encode(),
        (TABLE + "Total,58\n").encode(),
        TABLE.replace("29", "2.900000000000000000e+01").encode(),
    ],
)
def test_spreadsheet_dialects(content):
    assert parse_counts(content) == Counts((29, 13, 10, 5, 1), open_ended=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.replace("13", "-13"), "line 3"),
        (TABLE.replace("2,10", "1,10"), "line 4.*twice"),
        (TABLE + "Total,60\n", "line 7.*add up"),
        ("1\n2.5\n3\n", "line 2"),
        ("frequency\n29\n13\n", "line 2.*no counts"),
        ("", "no counts"),
    ],
)
def test_a_bad_file_names_the_line(content, message):
    with pytest.raises(ss.ModelError, match=message):
        parse_counts(content.encode())


PIECES = ["0", "1", "12", "-3", "1e9", ",", ";", "\t", "\n", "\r", '"', " or more", "count", "freq"]
PIECES += ["Total", "\0", "\ufeff", ">=", "+", ".", " ", "9" * 30, "\N{SUPERSCRIPT TWO}", "#"]


@given(
    st.binary(max_size=60)
    | st.lists(st.sampled_from(PIECES), max_size=30).map("".join).map(str.encode)
)
@settings(max_examples=1000)
def test_any_bytes_give_counts_or_a_clear_error(content):
    try:
        assert parse_counts(content).total >= 2
    except ss.ModelError as error:
        assert str(error)
