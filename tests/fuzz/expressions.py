"""Hold the balls of random expressions against mpmath, and against our own at more digits.

    python tests/fuzz/expressions.py --cases 20000 --seed 1

It exits with 1 if a ball is wrong, a call hangs, or an exception is not a SymshockError.
"""

import argparse
import random
import signal
import sys
import time
from collections import Counter

import mpmath as mp
from expression_cases import KINDS
from expression_oracle import NoOracle
from flint import acb

import symshock as ss

OUTCOMES = ("right", "refused", "no oracle", "wrong", "other exception", "hang")
FAULTS = OUTCOMES[3:]

_PATIENCE = 30  # seconds of processor time for symshock
_ORACLE_PATIENCE = 2
_ORACLE_DIGITS = 30
_TRUSTED_DIGITS = 21


class Late(BaseException):
    pass


def _within(seconds, call):
    def interrupt(*_):
        raise Late

    previous = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        return call()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def _expected(case, digits):
    with mp.workdps(digits):
        try:
            value = mp.mpmathify(_within(_ORACLE_PATIENCE, case.value))
        except (NoOracle, Late, ArithmeticError, ValueError, TypeError, mp.libmp.NoConvergence):
            return None
    return None if mp.isnan(value) else value


def _holds(ball, value):
    """Whether the ball holds the value, as far as the oracle is trusted."""
    if not (ball.is_finite() and mp.isfinite(value)):
        return mp.isinf(value) and (ball > 0) == (value > 0) and not ball.is_finite()
    with mp.workdps(80):
        centre = mp.mpc(*(mp.mpf(part.mid()) for part in (ball.real, ball.imag)))
        slack = abs(value) * mp.mpf(10) ** -_TRUSTED_DIGITS
        return abs(centre - value) <= mp.mpf(ball.rad()) + slack


def judge(case, digits):
    """The outcome, and what to say about it."""
    try:
        coarse, fine = (
            _within(_PATIENCE, lambda d=d: ss.enclose(case.expr, d, case.subs))
            for d in (digits, digits + 12)
        )
    except ss.SymshockError as error:
        if case.value is None:
            return "right", ""
        value = _expected(case, _ORACLE_DIGITS)  # at a pole there is nothing to refuse
        return ("refused" if value is not None and mp.isfinite(value) else "no oracle"), str(error)
    except Late:
        return "hang", ""
    except Exception as error:
        return "other exception", repr(error)
    if case.value is None:
        return "wrong", f"{fine} where there is no value"
    if not (coarse == fine or acb(coarse).overlaps(acb(fine))):
        return "wrong", f"{coarse} misses {fine}"
    # The oracle may itself have cancelled: it is overruled only by itself, at more digits.
    values = []
    for oracle_digits in (_ORACLE_DIGITS, 2 * _ORACLE_DIGITS, 3 * _ORACLE_DIGITS):
        if (value := _expected(case, oracle_digits)) is None:
            break
        if _holds(coarse, value) and _holds(fine, value):
            return "right", ""
        if values and (value == values[-1] or abs(value - values[-1]) < 1e-15 * abs(value)):
            return "wrong", f"{fine} misses {mp.nstr(value, 25)}"
        values.append(value)
    if len(values) == 1 and abs(values[0]) > 1e-12:
        return "wrong", f"{fine} misses {mp.nstr(values[0], 25)}"
    return "no oracle", ""


def run(cases, seed, first=0, kinds=(), show=FAULTS, slow=float("inf")):
    """The count of each outcome by kind. A case depends only on the seed and its number."""
    counts = Counter()
    weights = {kind: w for kind, w in KINDS.items() if not kinds or kind.__name__ in kinds}
    for index in range(first, first + cases):
        r, start = random.Random(f"{seed}/{index}"), time.process_time()
        (kind,) = r.choices(list(weights), list(weights.values()))
        case, digits = kind(r), r.randint(4, 12)
        outcome, remark = judge(case, digits)
        counts[kind.__name__, outcome] += 1
        seconds = time.process_time() - start
        counts[kind.__name__, "seconds"] += seconds
        if outcome in show or seconds > slow:
            where = f"{case.expr}, {digits}, {case.subs}"
            print(f"{index} {outcome} ({seconds:.1f} s): {where}: {remark[:200]}", flush=True)
    return counts


def total(counts, outcome):
    return sum(count for (_, what), count in counts.items() if what == outcome)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--kinds", nargs="*", default=(), choices=[k.__name__ for k in KINDS])
    parser.add_argument("--show", nargs="*", default=(), choices=OUTCOMES, help="beside faults")
    parser.add_argument("--slow", type=float, default=float("inf"), help="show longer cases too")
    given = parser.parse_args()
    show = (*FAULTS, *given.show)
    counts = run(given.cases, given.seed, given.first, given.kinds, show, given.slow)
    columns = (*OUTCOMES, "seconds")
    print(f"{'':24}", *(f"{column:>9}" for column in columns))
    for name in sorted({name for name, _ in counts}):
        print(f"{name:24}", *(f"{counts[name, c]:{max(9, len(c))}.0f}" for c in columns))
    print(f"{'all':24}", *(f"{total(counts, c):{max(9, len(c))}.0f}" for c in columns))
    return int(any(total(counts, fault) for fault in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
