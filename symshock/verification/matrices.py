"""Decide a statement about matrices of symbolic order, for all orders at once."""

from __future__ import annotations

import contextlib
import itertools
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import sympy as sp

from symshock.errors import ModelError, SymshockError, UnsupportedError
from symshock.functions.entry import Entry, orders_in, roles_in
from symshock.functions.index_sums import with_elements, with_entries
from symshock.functions.matrix_atoms import Role, Stable, is_symbolic
from symshock.functions.written_out import Singular, written_out
from symshock.verification.budget import Budget, OutOfTime
from symshock.verification.comparison import AGREED_BITS, AGREED_DIGITS
from symshock.verification.decision import ProofClash
from symshock.verification.goals import Statement
from symshock.verification.matrix_proofs import prove_matrices
from symshock.verification.matrix_samples import TRIALS, MatrixSampler, Shape, with_orders
from symshock.verification.regions import Region
from symshock.verification.sampling import Sampler
from symshock.verification.search import Found, Search
from symshock.verification.verdict import Point, Steps, Verdict, Witness

_PROOF_SHARE = 0.6
_GLANCE_SHARE = 0.04
_POINT_SHARE = 0.15
_GLANCE_BITS = 40
_COARSE_BITS = 16
_GLANCED_TRIALS = 6
_DENOMINATOR = 12


def has_matrices(*sides: object) -> bool:
    """Whether a side has a matrix symbol or a matrix of symbolic order."""
    expressions = (side for side in sides if isinstance(side, sp.Basic | sp.MatrixBase))
    return any(e.has(Entry) or any(map(is_symbolic, e.atoms(sp.MatrixExpr))) for e in expressions)


def matrix_statement(lhs: sp.Basic, relation: str, rhs: sp.Basic) -> Statement:
    """Two scalars, where a 1 x 1 matrix stands for its entry; or two matrices of one shape."""
    sides = [
        with_entries(sp.ImmutableMatrix(s) if isinstance(s, sp.MatrixBase) else s)
        for s in (lhs, rhs)
    ]
    for side in (side for side in sides if not side.is_Matrix):
        operations = side.atoms(sp.Sum, sp.Integral)
        if not side.is_commutative and any(op.function.is_Matrix for op in operations):
            raise UnsupportedError("put a row and a column round a sum or an integral of matrices")
    shapes = [side.shape if side.is_Matrix else (1, 1) for side in sides]
    if any(sp.expand(a - b) != 0 for a, b in zip(*shapes, strict=True)):
        raise ModelError(f"lhs has shape {shapes[0]} and rhs {shapes[1]}; they must match")
    return Statement(sides[0], relation, sides[1])


def scalar_symbols(statement: Statement, roles: Iterable[Role]) -> set[sp.Symbol]:
    """The parameters and the orders."""
    everything = sp.Tuple(*statement.sides, *roles)
    return {s for s in everything.free_symbols if not s.is_Matrix} | orders_in(everything)


def roles_among(domain: object) -> set[Role]:
    """The roles in a domain, such as the conditions of a model."""
    if isinstance(domain, list | tuple):
        return set().union(*map(roles_among, domain))
    return domain.atoms(Role) if isinstance(domain, sp.Basic) else set()


def decide_matrices(
    statement: Statement, region: Region, budget: Budget, provable: bool, roles: Iterable[Role]
) -> Verdict:
    """Each matrix symbol ranges over what its `roles` and those in the statement allow."""
    known = {role.xreplace(region.fixed) for role in (*roles, *roles_in(statement.sides))}
    assumed = {role for role in known if not isinstance(role, Stable)}
    search = _MatrixSearch(statement, region, assumed, budget)
    loose = (n for n in orders_in(statement.sides) if n in region.ranges and not region.is_whole(n))
    whole = sorted(f"{order} is whole" for order in loose)
    domain = ", ".join(filter(None, [str(region), *whole, *sorted(map(str, assumed))]))
    described = Verdict("undecided", "", domain=domain, conditions=region.relations())
    bits = _COARSE_BITS if statement.has_operations else _GLANCE_BITS
    proof = None
    try:
        search.run(TRIALS[:2], 1, bits, _GLANCE_SHARE)
        with contextlib.suppress(OutOfTime):
            proof = provable and budget.run(
                lambda: prove_matrices(statement, region, known), _PROOF_SHARE
            )
        if proof:
            with contextlib.suppress(OutOfTime):
                search.run(TRIALS[2:_GLANCED_TRIALS], 1, bits, _GLANCE_SHARE)
        else:
            search.run(TRIALS, 1, bits, _POINT_SHARE)
            if doubt := search.doubt_about_rows(bits):
                return replace(described, method=doubt)
            search.agreed.clear()
            search.run(TRIALS, 2, AGREED_BITS, _POINT_SHARE)
            search.run(TRIALS[:_GLANCED_TRIALS], None, bits, _GLANCE_SHARE)
    except _Refuted as found:
        if proof:
            message = f"a proof of {statement.formula} ({proof.method}) fails: {found.witness}"
            warnings.warn(message, ProofClash, stacklevel=2)
        return Verdict("refuted", "certified values at exact matrices", found.witness)
    except OutOfTime:
        limit = f"no proof and no counterexample in {budget.seconds:g} s; raise timeout"
        return replace(described, method=limit, points=len(search.agreed))
    if not search.agreed and (not proof or search.is_nowhere_defined):
        return replace(described, method="no matrices were found at which both sides have a value")
    if proof:
        return replace(described, status="proved", method=proof.method, steps=Steps(proof.steps))
    points, orders = len(search.agreed), max(search.agreed, default=0)
    claim = (
        f"both sides agree to {AGREED_DIGITS} digits" if statement.relation == "==" else "it holds"
    )
    method = f"{claim} at {points} point{'s' * (points != 1)}, with orders up to {orders}"
    return replace(described, status="confirmed", method=method, points=points)


class _Refuted(Exception):
    def __init__(self, witness: Witness) -> None:
        self.witness = witness


class _MatrixSearch:
    def __init__(
        self, statement: Statement, region: Region, roles: set[Role], budget: Budget
    ) -> None:
        self._statement, self._region, self._budget = statement.on(region), region, budget
        everything = sp.Tuple(*self._statement.sides, *roles)
        self._orders = sorted(orders_in(everything), key=sp.default_sort_key)
        self._matrices = MatrixSampler(everything.atoms(sp.MatrixSymbol), roles)
        self._others = everything.free_symbols - everything.atoms(sp.MatrixSymbol)
        self.agreed: list[int] = []
        """The largest order at each point where the statement held."""
        self._out_of_reach = False

    @property
    def is_nowhere_defined(self) -> bool:
        return not (self.agreed or self._out_of_reach)

    def run(
        self,
        trials: list[tuple[tuple[int, ...], Shape]],
        count: int | None,
        bits: int,
        share: float,
        any_rows: bool = False,
    ) -> None:
        """`count` ordinary points for each trial; or, with None, points that may only refute."""
        for turn, (wanted, shape) in enumerate(trials):
            for point in self._points(wanted, count, turn):
                if self._budget.left <= 0:
                    raise OutOfTime
                table = self._matrices.sample(point, shape, any_rows=any_rows)
                if table is not None and self._holds(table, bits, share) and count:
                    sizes = (m.cols for m in table.values() if m.is_Matrix)
                    self.agreed.append(max([*sizes, *(point[n] for n in self._orders)], default=1))

    def _points(self, wanted: tuple[int, ...], count: int | None, turn: int) -> Iterator[Point]:
        if (found := with_orders(self._region, self._orders, wanted)) is None:
            return
        region, free = found
        sampler = Sampler(region)
        if count is None:
            places = (sampler.ends() + sampler.extremes())[turn::_GLANCED_TRIALS][:4]
            places += sampler.scattered(2 * turn + 2)[-2:]
        else:
            places = sampler.ordinary(count * (turn + 1))[-count:]
        for point in sampler.points(places):
            short = {
                s: v.limit_denominator(_DENOMINATOR) if v.is_Rational else v
                for s, v in point.items()
            }
            point = short if count and sampler.contains(short) else point
            fixed = {symbol: value.xreplace(point) for symbol, value in region.fixed.items()}
            yield dict.fromkeys(self._others, sp.S.One) | free | fixed | dict(point)

    def _holds(self, table: Mapping[sp.Basic, sp.Basic], bits: int, share: float) -> bool:
        try:
            statements = self._budget.run(lambda: self._scalar_statements(table), share)
        except (OutOfTime, UnsupportedError):
            self._out_of_reach = True
            return False
        except (Singular, SymshockError):
            return False
        held = True
        for statement in statements:
            for version in (statement, *([statement.summed()] if statement.has_operations else [])):
                search = Search(version, Region({}), self._budget)
                try:
                    search.try_points([{}], bits, share)
                except Found as found:
                    values = search.witness(found)
                    point = dict(sorted(table.items(), key=lambda item: item[0].name))
                    raise _Refuted(Witness(point, values.lhs, values.rhs)) from None
                if search.agreed or search.tied or search.undefined:
                    break
            else:
                self._out_of_reach = True
            held &= bool(search.agreed or search.tied)
        return held

    def _scalar_statements(self, table: Mapping[sp.Basic, sp.Basic]) -> list[Statement]:
        lhs, relation, rhs = self._statement
        if not lhs.is_Matrix:
            there = self._statement.at(table)
            return [Statement(with_elements(there.lhs), relation, with_elements(there.rhs))]
        pairs = zip(*(written_out(side.xreplace(table)) for side in (lhs, rhs)), strict=True)
        unequal = (pair for pair in dict.fromkeys(pairs) if pair[0] != pair[1])
        return list(itertools.starmap(lambda a, b: Statement(a, relation, b), unequal))

    def doubt_about_rows(self, bits: int) -> str | None:
        """Rows without a role were tried as probability rows, which the user may not have meant."""
        if not (rows := self._matrices.loose_rows):
            return None
        try:
            self.run(TRIALS[:2], 1, bits, _POINT_SHARE, any_rows=True)
        except _Refuted:
            return (
                f"it fails for some rows {', '.join(map(str, rows))}, but none that sum to 1; if "
                "they are a model's initial vectors, give its .conditions as the domain"
            )
        return None
