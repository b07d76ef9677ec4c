"""The entry of a 1 x 1 matrix expression of symbolic order, as a scalar."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.printing.printer import Printer

from symshock.algebra.exact import exact_matrix, without_floats
from symshock.errors import ModelError, UnsupportedError
from symshock.functions.base import Certified
from symshock.functions.matrix_atoms import (
    KroneckerProduct,
    MatrixFunction,
    Role,
    blocks,
    eye,
    is_symbolic,
    product,
)
from symshock.functions.matrix_mittag_leffler import matrix_mittag_leffler
from symshock.functions.matrix_text import matrix_latex, matrix_text
from symshock.functions.written_out import Singular, written_out


class _Sealed(sp.Atom):
    """Keeps a matrix from SymPy's scalar algorithms, which would take it apart."""

    matrix: sp.MatrixExpr
    roles: tuple[Role, ...]

    def __new__(cls, matrix: sp.MatrixExpr, roles: tuple[Role, ...]) -> _Sealed:
        sealed = sp.Atom.__new__(cls)
        sealed.matrix, sealed.roles = matrix, roles
        return sealed

    def __getnewargs__(self) -> tuple[sp.MatrixExpr, tuple[Role, ...]]:
        return self.matrix, self.roles

    def _hashable_content(self) -> tuple[sp.Basic, ...]:
        return self.matrix, *self.roles

    @cached_property
    def symbols(self) -> tuple[sp.Basic, ...]:
        found = set().union(*(part.free_symbols for part in (self.matrix, *self.roles)))
        return tuple(sorted(found | orders_in(self.matrix), key=sp.default_sort_key))

    def _sympystr(self, printer: Printer) -> str:
        return matrix_text(self.matrix, printer)

    _sympyrepr = _sympystr


class Entry(Certified, sp.Expr):
    """The one entry of `matrix`, whose matrix symbols play the `roles`. `entry` builds it.

    It turns into an ordinary formula once its orders are numbers and its matrices explicit.
    """

    is_commutative = True

    def __new__(cls, sealed: _Sealed, *values: sp.Basic) -> sp.Expr:
        pairs = zip(sealed.symbols, values, strict=True)
        if not (table := {old: without_floats(new) for old, new in pairs if old != new}):
            return sp.Expr.__new__(cls, sealed, *values)
        if any(value.has(sp.nan) for value in table.values()):
            return sp.nan
        for order in sorted(orders_in(sealed.matrix) & table.keys(), key=str):
            if table[order].is_number and not (table[order].is_Integer and table[order] >= 0):
                raise ModelError(f"{order} is {table[order]}; a count must be a whole number")
        try:
            roles = [role.xreplace(table) for role in sealed.roles]
            return entry(sealed.matrix.xreplace(table), roles)
        except ModelError:
            raise
        except ValueError as error:  # SymPy's, of a shape
            names = ", ".join(map(str, table))
            raise ModelError(f"the values of {names} do not fit the matrices: {error}") from None

    @property
    def matrix(self) -> sp.MatrixExpr:
        return self.args[0].matrix

    @property
    def roles(self) -> tuple[Role, ...]:
        return self.args[0].roles

    @property
    def is_number(self) -> bool:
        return False

    def _eval_is_extended_real(self) -> bool | None:
        # Under its roles a model's own formula is real; a root or a complex argument need not be.
        scalars = (symbol for symbol in self.args[1:] if not symbol.is_Matrix)
        powers = self.matrix.atoms(sp.Pow)
        plain = all(p.exp.is_integer or p.base.is_nonnegative for p in powers)
        plain &= all(p.exp.is_integer for p in self.matrix.atoms(sp.MatPow))
        plain &= not self.matrix.has(sp.I, MatrixFunction, sp.log)
        return True if plain and all(symbol.is_extended_real for symbol in scalars) else None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr | None:
        if x.is_Matrix or x in orders_in(self.matrix):
            return None
        try:
            terms = _derivative(self.matrix, x)
        except UnsupportedError:
            return None
        return sp.Add(*(entry(term, self.roles) for term in terms))

    def _eval_nseries(self, x: sp.Symbol, *args: object, **options: object) -> sp.Expr:
        raise sp.PoleError("no series is known for a matrix of symbolic order")

    _eval_as_leading_term = _eval_nseries

    def doit(self, **_: object) -> sp.Expr:
        return self

    _eval_simplify = doit

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        text = matrix_latex(self.matrix, printer)
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _sympystr(self, printer: Printer) -> str:
        return f"({matrix_text(self.matrix, printer)})"

    def _pretty(self, printer: Printer) -> object:
        return printer.emptyPrinter(self)


def entry(matrix: sp.MatrixExpr, roles: Iterable[Role] = ()) -> sp.Expr:
    """The entry of a 1 x 1 matrix expression."""
    roles = (*roles, *roles_in(matrix))
    if not matrix.has(sp.MatrixSymbol):
        # Explicit matrices have taken the place of symbols, and fix the symbols for their orders.
        orders = {
            r.order: sp.S(r.matrix.cols) for r in roles if isinstance(r.matrix, sp.MatrixBase)
        }
        matrix = matrix.xreplace({old: new for old, new in orders.items() if old.is_Symbol})
        if not orders_in(matrix):
            try:
                return written_out(matrix)[0, 0]
            except Singular:
                return sp.nan
    if matrix.is_ZeroMatrix:
        return sp.S.Zero
    scale = sp.S.One
    if isinstance(matrix, sp.MatMul):
        scale, factors = matrix.as_coeff_matrices()
        matrix = sp.MatMul(*factors) if factors[1:] else factors[0]
    sealed = _Sealed(matrix, tuple(sorted(set(roles), key=str)))
    return scale * Entry(sealed, *sealed.symbols)


def orders_in(expr: sp.Basic) -> set[sp.Symbol]:
    """The symbols on which the order of a matrix depends."""
    found: set[sp.Symbol] = set()
    walk = sp.preorder_traversal(expr)
    for node in walk:
        if isinstance(node, Entry):
            found |= orders_in(node.matrix)
            walk.skip()
        elif isinstance(node, sp.MatrixExpr):
            found |= sp.Tuple(*node.shape).free_symbols
    return found


def roles_in(expr: sp.Basic) -> set[Role]:
    """The roles that the models behind `expr` give to its matrices."""
    return expr.atoms(Role).union(*(node.roles for node in expr.atoms(Entry)))


def matrix_table(values: Mapping[sp.MatrixSymbol, Any]) -> dict[sp.Basic, sp.Basic]:
    """A user's matrices made exact, with the values that their shapes give to the orders."""
    table: dict[sp.Basic, sp.Basic] = {}
    for symbol, value in values.items():
        if not is_symbolic(value):
            is_list = isinstance(value, list | tuple)
            flat = is_list and all(isinstance(v, str) or not hasattr(v, "__len__") for v in value)
            flat = flat or getattr(value, "ndim", 2) == 1
            value = exact_matrix([value] if flat else value, symbol.name)
            value = sp.ImmutableMatrix(value.T if flat and symbol.rows != 1 else value)
        table[symbol] = value
        for size, given in zip(symbol.shape, map(sp.S, value.shape), strict=True):
            if size.is_Symbol:
                table.setdefault(size, given)
    for symbol in values:
        wanted = tuple(size.xreplace(table) for size in symbol.shape)
        if wanted != table[symbol].shape and all(size.is_Integer for size in wanted):
            raise ModelError(f"{symbol} has shape {table[symbol].shape}; it must be {wanted}")
    return table


def _derivative(matrix: sp.MatrixExpr, x: sp.Symbol) -> list[sp.MatrixExpr]:
    """Terms that add up to the derivative."""
    if x not in matrix.free_symbols:
        return []
    if isinstance(matrix, sp.MatrixBase):
        return [matrix.diff(x)]
    if isinstance(matrix, sp.MatAdd):
        return [term for part in matrix.args for term in _derivative(part, x)]
    if isinstance(matrix, sp.MatMul | sp.KroneckerProduct):
        join, parts = product if matrix.is_MatMul else KroneckerProduct, matrix.args
        return [
            join(*parts[:i], slope, *parts[i + 1 :])
            for i, part in enumerate(parts)
            for slope in (_derivative(part, x) if part.is_Matrix else [part.diff(x)])
            if slope != 0
        ]
    if isinstance(matrix, sp.Transpose):
        return [term.T for term in _derivative(matrix.arg, x)]
    if isinstance(matrix, sp.BlockMatrix):
        slopes = [[_slope(block, x) for block in row] for row in matrix.blocks.tolist()]
        return [blocks(slopes, matrix.rowblocksizes, matrix.colblocksizes)]
    if isinstance(matrix, sp.MatPow | matrix_mittag_leffler | MatrixFunction):
        return _chain_rule(matrix, x)
    raise UnsupportedError(f"the derivative of {matrix} is not known")


def _slope(matrix: sp.MatrixExpr, x: sp.Symbol) -> sp.MatrixExpr | None:
    terms = _derivative(matrix, x)
    return sum(terms[1:], terms[0]) if terms else None


def _chain_rule(function: sp.MatrixExpr, x: sp.Symbol) -> list[sp.MatrixExpr]:
    arguments = list(function.args)
    place = 0 if isinstance(function, sp.MatPow) else len(arguments) - 1
    inner, slope = arguments[place], _slope(arguments[place], x)
    if isinstance(function, MatrixFunction) and slope is None:
        (z,), body = arguments[0].variables, arguments[0].expr
        return [MatrixFunction(sp.Lambda(z, body.diff(x)), inner)]
    if slope is None or any(x in a.free_symbols for a in arguments if a is not inner):
        raise UnsupportedError("an order or an exponent has no derivative here")
    if isinstance(function, sp.Inverse):
        return [-function * slope * function]
    # f(A)' = f'(A) A' needs A' to commute with A: A' is a multiple of the identity, or of A.
    rest = inner.as_coeff_mmul()[1]
    if x not in rest.free_symbols or sp.MatMul(slope).as_coeff_matrices()[1] == [eye(inner.rows)]:
        if isinstance(function, sp.MatPow):
            return [function.exp * slope * inner ** (function.exp - 1)]
        if isinstance(function, matrix_mittag_leffler):
            alpha, beta, _ = arguments
            weights = {alpha + beta - 1: 1 / alpha, alpha + beta: (1 - beta) / alpha}
            return [
                w * slope * function.func(alpha, b, inner) for b, w in weights.items() if w != 0
            ]
    # In general it is the upper right block of f([[A, A'], [0, A]]).
    n, one = inner.rows, eye(inner.rows)
    arguments[place] = blocks([[inner, slope], [None, inner]], (n, n), (n, n))
    top, right = blocks([[one, None]], (n,), (n, n)), blocks([[None], [one]], (n, n), (n,))
    return [top * function.func(*arguments) * right]
