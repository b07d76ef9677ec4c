"""A SymPy expression in mpmath, by the definitions alone. It shares no code with symshock."""

import operator

import mpmath as mp
import sympy as sp

_SAME_NAME = """exp log sin cos tan cot sec csc sinh cosh tanh coth sech asin acos atan asinh acosh
atanh acot erf erfc erfi gamma loggamma factorial beta besselj bessely besseli besselk
airyai airybi expint zeta polylog floor sign re im arg sinc fresnels fresnelc harmonic lerchphi
betainc legendre hyperu li erfinv""".split()

FUNCTIONS = {
    **{name: getattr(mp, name) for name in _SAME_NAME},
    "Add": lambda *terms: mp.fsum(terms),
    "Mul": lambda *factors: mp.fprod(factors),
    "Pow": mp.power,
    "Abs": abs,
    "binomial": lambda n, k: mp.mpf(0) if mp.isint(k) and k.real < 0 else mp.binomial(n, k),
    "Max": max,
    "Min": min,
    "ceiling": mp.ceil,
    "conjugate": mp.conj,
    "Mod": lambda x, m: x - m * mp.floor(x / m),
    "frac": mp.frac,
    "Heaviside": lambda x, at_zero: at_zero if x == 0 else mp.mpf(x > 0),
    "KroneckerDelta": lambda i, j: mp.mpf(i == j),
    "RisingFactorial": mp.rf,
    "FallingFactorial": mp.ff,
    "lowergamma": lambda s, z: z**s / s * mp.hyp1f1(s, s + 1, -z),
    "uppergamma": lambda s, z: z**s * mp.expint(1 - s, z),
    "polygamma": lambda n, z: mp.psi(int(n), z),
    "LambertW": lambda z, branch=0: mp.lambertw(z, int(branch)),
    "Ei": mp.ei,
    "Si": mp.si,
    "Ci": mp.ci,
    "Shi": mp.shi,
    "Chi": mp.chi,
    "elliptic_k": mp.ellipk,
    "elliptic_e": mp.ellipe,
    "bernoulli": lambda n, x: mp.bernpoly(int(n), x),
    "dirichlet_eta": mp.altzeta,
    "airyaiprime": lambda z: mp.airyai(z, 1),
    "airybiprime": lambda z: mp.airybi(z, 1),
    "exp_polar": mp.exp,
    "Tuple": lambda *items: list(items),
    "TupleArg": lambda *items: list(items),
    "hyper": mp.hyper,
    "And": lambda *tests: all(tests),
    "Or": lambda *tests: any(tests),
    "Not": operator.not_,
    "StrictLessThan": operator.lt,
    "LessThan": operator.le,
    "StrictGreaterThan": operator.gt,
    "GreaterThan": operator.ge,
    "Equality": operator.eq,
    "Unequality": operator.ne,
}

_CONSTANTS = {
    sp.pi: mp.pi,
    sp.E: mp.e,
    sp.EulerGamma: mp.euler,
    sp.Catalan: mp.catalan,
    sp.I: mp.j,
    sp.oo: mp.inf,
    -sp.oo: -mp.inf,
}


class NoOracle(Exception):
    """mpmath has no value that can be trusted."""


def function_of(expr, *symbols):
    """The expression as a function of mpmath numbers, at mpmath's present precision."""
    if expr in symbols:
        place = symbols.index(expr)
        return lambda *values: values[place]
    if isinstance(expr, sp.Piecewise):
        pairs = [[function_of(part, *symbols) for part in pair.args] for pair in expr.args]
        return lambda *values: next(value for value, test in pairs if test(*values))(*values)
    if expr in (sp.true, sp.false):
        return lambda *values: bool(expr)
    if expr.is_Atom:
        if not (expr.is_Rational or expr in _CONSTANTS):
            raise NoOracle
        number = mp.mpf(expr.p) / expr.q if expr.is_Rational else +_CONSTANTS[expr]
        return lambda *values: number
    if type(expr).__name__ not in FUNCTIONS:
        raise NoOracle
    call, parts = FUNCTIONS[type(expr).__name__], [function_of(a, *symbols) for a in expr.args]
    return lambda *values: call(*(part(*values) for part in parts))


def number(expr):
    return function_of(sp.sympify(expr))()


def at(expr, symbol, value):
    return function_of(expr, symbol)(number(value))


def quadrature(f, points):
    """For an integrand that is smooth between the points."""
    value, error = mp.quad(f, points, error=True, method="gauss-legendre", maxdegree=5)
    if not error < mp.eps * 10**4 * abs(value):
        raise NoOracle
    return value


def series(term, start, step=1):
    """For terms that fall at least geometrically from index 40 on."""
    total, quiet = 0, 0
    for k in range(start, start + 3000 * step, step):
        total += (value := term(mp.mpf(k)))
        quiet = quiet + 1 if abs(value) <= mp.eps * abs(total) / 100 and k * step > 40 else 0
        if quiet == 7:
            return total
    raise NoOracle


def limit(expr, symbol, path):
    """From two points very near to the end of path(h), for an error like a power of h."""
    with mp.workdps(mp.mp.dps + 280):
        near, nearer = (function_of(expr, symbol)(path(mp.mpf(10) ** -n)) for n in (48, 60))
    if abs(nearer) < 1e-15 and abs(nearer) <= abs(near) / 1000:
        return mp.mpf(0)
    if abs(nearer) > 1e15 and abs(nearer) >= abs(near) * 1000 and mp.im(nearer) == 0:
        return mp.sign(mp.re(nearer)) * mp.inf
    if not abs(near - nearer) < 1e-22 * abs(nearer):
        raise NoOracle
    return +nearer
