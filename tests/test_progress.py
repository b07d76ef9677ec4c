"""Long work shows progress on a terminal, and is none the worse for an interruption."""

import io
import itertools

import pytest
import sympy as sp
from flint import arb_mat

import symshock as ss
from symshock.numeric import progress, squaring, walk


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("stream", "shown"), [(Terminal, True), (io.StringIO, False)])
def test_only_a_terminal_sees_progress(monkeypatch, stream, shown):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr("sys.stderr", output := stream())
    nested = [
        (i, j) for i in progress.track(range(3), "outer") for j in progress.track("ab", "inner")
    ]
    assert nested == list(itertools.product(range(3), "ab"))
    assert ("outer" in output.getvalue()) == shown


def test_a_value_is_right_after_ctrl_c(monkeypatch):
    def interrupted(steps, what):
        yield from itertools.islice(steps, 5)
        raise KeyboardInterrupt

    # Every state is left at the rate 1, so the law is exponential.
    law = ss.PhaseType([1] + [0] * 19, sp.ones(20) - 21 * sp.eye(20))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(walk, "track", interrupted)
        ss.evaluate(law.sf(3), 30)
    assert ss.evaluate(law.sf(3), 30) == ss.evaluate(sp.exp(-3), 30)


def test_a_product_in_bands(monkeypatch):
    monkeypatch.setattr(squaring, "_PRODUCTS_PER_CALL", 1)
    matrix = arb_mat(40, 40, range(1600))
    assert squaring.product(matrix, matrix) == matrix * matrix
