"""Fitting counts, and reading them as spreadsheets save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import symshock as ss
from symshock.decisions.counts import Counts, parse_counts, read_counts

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
        TABLE.replace("4 or more", "More").replace("count", "Bin").encode(),
        b"count,0,1,2,3,4 or more\nfrequency,29,13,10,5,1\n",
        b"Table 1\nk;0;1;2;3;4+;Total\nObserved;29;13;10;5;1;58\nExpected;27,1;15,2;9;4;2,7;58\n",
        b"0\t1\t2\t3\tMore\n29\t13\t10\t5\t1\n",
        (TABLE + ",58\n").encode(),
        TABLE.replace("29", "2.900000000000000000e+01").encode(),
    ],
)
def test_spreadsheet_dialects(content):
    assert parse_counts(content) == Counts((29, 13, 10, 5, 1), open_ended=True)


RAW = [2, 0, 1, 0, 3, 1, 0]
BY_YEAR = "year,count\n" + "".join(f"{1990 + i},{n}\n" for i, n in enumerate(RAW))


@pytest.mark.parametrize(
    "content",
    [
        BY_YEAR + "Total,7\n",
        BY_YEAR + "TOTAL:,7\nMean,1\nMax,3\n",
        BY_YEAR + ",7\n",
        "\n".join(map(str, RAW)) + "\nTotal 7\n",
        ",count\n" + "".join(f"{i},{n}\n" for i, n in enumerate(RAW)),
        "year,1990,1991,1992,1993,1994,1995,1996,Total\ncount,2,0,1,0,3,1,0,7\n",
    ],
)
def test_a_total_is_no_observation(content):
    assert parse_counts(content.encode()) == Counts((3, 2, 1, 1), open_ended=False)


def test_a_total_under_a_named_column():
    assert parse_counts((BY_YEAR + "Total,7\n").encode(), "count").total == len(RAW)


@pytest.mark.filterwarnings("ignore:the values were read as frequencies")
@pytest.mark.parametrize(
    "content",
    [
        "shocks,count\n1,29\n0,13\n2,10\n4,5\n",
        ",count\n1.0,29\n0.0,13\n2.0,10\n4.0,5\n",
        ",count\n0,13\n1,29\n2,10\n4,5\n",
        ",shocks\n1,29\n0,13\n2,10\n4,5\n",
        ",shocks,count\n0,1,29\n1,0,13\n2,2,10\n3,4,5\n",
        "shocks\n1    29\n0    13\n2    10\n4     5\nName: count, dtype: int64\n",
    ],
)
def test_the_value_counts_of_pandas(content):
    assert parse_counts(content.encode()) == Counts((13, 29, 10, 0, 5), open_ended=False)


@pytest.mark.parametrize("text", ['0,"20,592"\n1,"2,000"\n2,297', "0;20.592\n1;2.000\n2;297"])
def test_grouped_thousands(text):
    assert parse_counts(text.encode()).frequencies == (20592, 2000, 297)


@pytest.mark.parametrize(
    "data",
    [
        b"count\nNA\n0\n1\n#N/A\n1\n",
        b'count\n0\n""\n1\nNaN\n1\n',
        b"year,count\n1990,0\n1991,\n1992,1\n1993,n/a\n1994,1\n",
        b"count,frequency\n0,1\n1,2\nNA,2\n",
        [0, None, 1, float("nan"), 1.0],
    ],
)
def test_missing_values_are_left_out_with_a_warning(data):
    with pytest.warns(UserWarning, match="2 missing observations were left out"):
        counts = parse_counts(data) if isinstance(data, bytes) else read_counts(data)
    assert counts.frequencies == (1, 2)


def test_a_search_that_stops_at_its_bound_says_so():
    # With nothing between 0 and the open class, the likelihood only rises as the mixing spreads.
    fits = ss.fit_counts({0: 50, 1: 0, 2: 0, "3 or more": 50})
    assert "search stopped" in fits["Polya"].message
    assert "search stopped" in str(fits)
    assert ss.fit_counts("vessels")["Polya"].message is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BY_YEAR + "Total,9\n", "line 9.*add up"),
        ("Bin,Frequency\n0,5\n2,7\n4,3\nMore,1\n", "line 5.*one apart"),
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
PIECES += ["NA", "More", "dtype: int64"]
PIECES += ["Total", "\0", "\ufeff", ">=", "+", ".", " ", "9" * 30, "\N{SUPERSCRIPT TWO}", "#"]


@given(
    st.binary(max_size=60)
    | st.lists(st.sampled_from(PIECES), max_size=30).map("".join).map(str.encode)
)
@settings(max_examples=1000)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_bytes_give_counts_or_a_clear_error(content):
    try:
        assert parse_counts(content).total >= 2
    except ss.ModelError as error:
        assert str(error)
