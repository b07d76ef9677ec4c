"""Hold verdicts on generated statements against mpmath; exit 1 at a wrong verdict or a crash.

The provers run without the numeric check that `verify` gives each proof, and now and then also
without the sampled signs that steer them. What they leave goes to the search alone.
"""

import argparse
import contextlib
import itertools
import random
import sys
import traceback
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import sympy as sp
from mpmath import mp

import symshock as ss
from symshock.verification import identities, inequalities
from symshock.verification.budget import Budget, OutOfTime
from symshock.verification.decision import ProofClash
from symshock.verification.domains import read_domain
from symshock.verification.goals import Statement
from symshock.verification.provers import Prover

sys.path.insert(0, str(Path(__file__).parents[1]))

from fuzz import families, oracle
from fuzz.families import a, m, n, x, y

oo = sp.oo
PROOF_SECONDS, SEARCH_SECONDS, ORACLE_SECONDS = 0.3, 1, 2
REAL_ENDS = [(-oo, oo), (0, oo), (0, oo), (0, 1), (0, 1), (1, oo), (-1, 1), (-oo, 0), (-1, oo)]
REAL_ENDS += [(-3, -1), (2, 5), (0, sp.S.Half)]
WHOLE_ENDS = [(0, oo), (0, oo), (1, oo), (1, oo), (-oo, oo), (2, oo), (-3, oo), (5, oo), (-oo, 0)]
WHOLE_ENDS += [(0, 20)]
QUARTERS = [sp.Rational(i, 4) for i in (*range(-13, 14), 18, 20, 27, -20, 44)]
GRIDS = {s: [*map(sp.S, range(-4, 10))] if s.is_integer else QUARTERS for s in (x, y, n, m)}
GRIDS[a] = [q for q in QUARTERS if q > 0]
LINKS = [x < y, x <= y, m <= n, m < n, x < a, x + y <= 1, x * y > 1, sp.Ne(n, 2), x**2 < 4, x <= n]


class Case(NamedTuple):
    """`relation` may also be a direction, and `rhs` is then the symbol that moves."""

    lhs: sp.Expr
    relation: str
    rhs: sp.Expr
    domain: list

    @property
    def symbols(self):
        return sorted(sp.Tuple(self.lhs, self.rhs, *self.domain).free_symbols, key=str)


def generate(rng):
    d = families.Draw(rng)
    kind = rng.choices("algebra special sums integrals bounds trend".split(), (4, 3, 4, 3, 6, 2))[0]
    if kind == "trend":
        lhs, relation = d.expression(), rng.choice(["increasing", "decreasing"])
        rhs = n if n in lhs.free_symbols and rng.random() < 0.5 else x
    else:
        lhs, rhs = map(sp.S, getattr(families, kind)(d))
        relation = rng.choice(["<=", "<=", "<"]) if kind == "bounds" else "=="
        relation = "<" if rhs is oo else relation
        rhs = families.mutated(rhs, d) if rng.random() < 0.15 and rhs is not oo else rhs
    symbols, domain = sorted(sp.Tuple(lhs, rhs).free_symbols, key=str), []
    for s in symbols:
        low, high = rng.choice(WHOLE_ENDS if s.is_integer else REAL_ENDS)
        if s != a or low >= 0:
            closed = [s.is_integer or rng.random() < 0.5 for _ in range(2)]
            domain += [s >= low if closed[0] else s > low, s <= high if closed[1] else s < high]
    links = [link for link in LINKS if link.free_symbols <= set(symbols)]
    domain += [rng.choice(links)] if links and rng.random() < 0.3 else []
    return kind, Case(lhs, relation, rhs, [c for c in domain if c != sp.true])


def is_inside(case, point):
    declared = all(point[s].is_integer for s in point if s.is_integer) and point.get(a, 1) > 0
    return declared and all(c.xreplace(point) == sp.true for c in case.domain)


def grid_points(case, rng, count):
    """Points of the domain, with the least values of each symbol and small integers favoured."""
    grids = []
    for s in case.symbols:
        own = [c for c in case.domain if c.free_symbols == {s}]
        values = [v for v in GRIDS[s] if all(c.xreplace({s: v}) for c in own)]
        grids.append(values + 3 * (values[:1] + values[-1:] + [v for v in values if v in (0, 1)]))
    drawn = (tuple(map(rng.choice, grids)) for _ in range(4 * count if all(grids) else 0))
    points = (dict(zip(case.symbols, values, strict=True)) for values in dict.fromkeys(drawn))
    return list(itertools.islice((p for p in points if is_inside(case, p)), count))


def value(expr, point):
    try:
        return Budget(ORACLE_SECONDS).run(lambda: oracle.value(expr, point))
    except OutOfTime:
        raise oracle.Unsure from None


def breach(left, relation, right, tolerance):
    """True if the values clearly break the relation, False if they clearly keep it, or None."""
    if left is None or right is None:
        return None
    if mp.isinf(left) or mp.isinf(right):
        if mp.im(left) or mp.im(right):
            return None
        return not {"==": left == right, "<=": left <= right, "<": left < right}[relation]
    with mp.workdps(oracle.DIGITS):
        gap, slack = right - left, tolerance * max(abs(left), abs(right), 0.01)
    if relation == "==":
        return abs(gap) > slack or None
    if max(abs(mp.im(left)), abs(mp.im(right))) > 1e-30:
        return None
    if abs(gap) <= slack:
        return (relation == "<" and gap == 0 and mp.isint(64 * left) and abs(left) < 1e6) or None
    return mp.re(gap) < 0


def fails_at(case, point, later=None):
    tolerance = 2e-3 if sp.Tuple(*case[::2]).has(sp.Integral) else 1e-9
    with contextlib.suppress(oracle.Unsure):
        if later is None:
            values = value(case.lhs, point), value(case.rhs, point)
            return breach(values[0], case.relation, values[1], tolerance)
        values = value(case.lhs, point), value(case.lhs, {**point, case.rhs: later})
        low, high = values if case.relation == "increasing" else values[::-1]
        return breach(low, "<=", high, tolerance)
    return None


def counterexample(case, rng):
    dear = sp.Tuple(*case[::2]).has(sp.Integral, sp.besselk, sp.expint, sp.uppergamma)
    for point in grid_points(case, rng, 6 if dear else 24):
        if case.relation.endswith("creasing"):
            larger = (v for v in GRIDS[case.rhs] if v > point[case.rhs])
            inside = (v for v in larger if is_inside(case, {**point, case.rhs: v}))
            if any(fails_at(case, point, v) for v in itertools.islice(inside, 0, 7, 6)):
                return point
        elif fails_at(case, point):
            return point
    return None


def is_proved(case, blind):
    statement = Statement(*case[:3])
    regions = read_domain(case.domain, statement.sides.free_symbols, real=True)
    with contextlib.ExitStack() as stack, contextlib.suppress(OutOfTime):
        for module in (identities, inequalities) if blind else ():
            stack.enter_context(mock.patch.object(module, "sampled_signs", lambda *_: {0}))
        return Budget(PROOF_SECONDS / (1 + blind)).run(
            lambda: all(Prover().prove(statement, region) for region in regions)
        )
    return False


def judge(case, rng):
    """The status, and what is wrong with it if anything is."""
    trend = case.relation.endswith("creasing")
    if trend:
        verdict = ss.monotone(case.lhs, case.rhs, case.relation, case.domain, timeout=1)
    elif is_proved(case, blind=rng.random() < 0.15):
        verdict = ss.Verdict("proved", "")
    elif rng.random() < (0.06 if Statement(*case[:3]).has_operations else 0.4):
        formula = Statement(*case[:3]).formula
        verdict = ss.verify(formula, case.domain, timeout=SEARCH_SECONDS, prove=False)
    else:
        return "not proved", None
    if verdict.status in ("proved", "confirmed"):
        point = counterexample(case, rng)
        return verdict.status, None if point is None else f"it fails at {point}"
    if verdict.status == "refuted":
        witness = verdict.witness
        later = next((v for s, v in witness.items() if s.name.endswith("_next")), None)
        # A witness leaves out the symbols that do not matter.
        point = {s: witness[s] for s in case.symbols if s in witness}
        part = case._replace(domain=[c for c in case.domain if c.free_symbols <= point.keys()])
        if not is_inside(part, point) or (
            trend and not is_inside(part, {**point, case.rhs: later})
        ):
            return "refuted", f"the witness {dict(witness)} is outside the domain"
        moderate = all(abs(v) < 50 and sp.denom(v) < 10**4 for v in point.values())
        if moderate and len(point) == len(case.symbols) and keeps(case, point, later):
            return "refuted", f"it holds at the witness {dict(witness)}"
    return verdict.status, None


def keeps(case, point, later):
    if case.relation != "==":
        return fails_at(case, point, later) is False
    with contextlib.suppress(oracle.Unsure):
        left, right = value(case.lhs, point), value(case.rhs, point)
        if left is not None and right is not None and mp.isfinite(left):
            return abs(left - right) <= 1e-35 * abs(left) and abs(left) < 1e20
    return False


def run(cases, seed, start=0):
    """Counts by family and status, and a line for each fault."""
    counts, faults = Counter(), []
    for number in range(start, start + cases):
        rng, case = random.Random(f"{seed}/{number}"), None
        while case is None:
            with contextlib.suppress(ValueError, TypeError, ZeroDivisionError, IndexError):
                kind, case = generate(rng)  # SymPy refuses some, such as Max(I, 1)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", ProofClash)
                status, fault = judge(case, rng)
        except ss.SymshockError:
            status, fault = "refused", None
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)
            ours = [
                f"{Path(f.filename).name}:{f.lineno}" for f in place if "site-" not in f.filename
            ]
            status, fault = "crashed", f"{error!r} at {' '.join(ours[-4:])}"
        counts[kind, status] += 1
        if fault:
            faults.append(f"case {number} is {status}, but {fault}: {tuple(case)}")
            print(faults[-1], flush=True)
    return counts, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=int, default=0, help="number of the first case")
    options = parser.parse_args()
    counts, faults = run(options.cases, options.seed, options.start)
    for kind, group in itertools.groupby(sorted(counts), key=lambda key: key[0]):
        print(f"{kind}: " + ", ".join(f"{counts[key]} {key[1]}" for key in group))
    print(f"{options.cases} statements, {len(faults)} wrong or crashed")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
