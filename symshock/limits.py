"""Stated limits. Input past one is refused before any work starts; docs/limits.md lists them."""

DIGITS = 10_000
"""Significant digits of one result."""

EXTRA_BITS = 40_000
"""Working precision is capped at this plus four times the precision of the result."""

PHASES = 2_000
"""Order of one matrix that is written out: a generator, or the chain of a rule."""

ORDER = 20_000
"""Order of a lifetime in Kronecker form: phases of the gap times states of the rule."""

COMPONENTS = 24
"""Components of a system given by paths, cuts or a structure function."""

SIGNATURE_LENGTH = 1_000
"""Components of a system given as k-out-of-n or by its signature."""

TERMS = 300_000
"""Terms of one sum."""

NUMBER_DIGITS = 20_000
"""Decimal digits of one exact number, exponent included."""

SAMPLES = 100_000_000
"""Draws in one call of `sample`."""

SIMULATED_SHOCKS = 1_000_000
"""Shocks in one simulated history."""

TEXT_LENGTH = 50_000
"""Characters in a model or formula given as text."""

NESTING = 60
"""Depth of brackets and operators in such a text."""

TABLE_CELLS = 1_000_000
"""Values in one table."""

FILE_BYTES = 20_000_000
"""Size of a file of counts."""

LARGEST_COUNT = 10_000
"""One observed count given to `fit_counts`."""

CONTOUR_VALUES = 3_000_000
"""Values on a contour in one numerical Laplace inversion: its nodes times the delays."""

WORK = 7_000_000
"""Operations in the sums, integrals and limits of one value; it grows past 30 digits."""

STATES = 2_000
"""States of a rule, before equal ones are merged."""

MACRO_TOKENS = 50_000
"""Tokens that one use of a macro may expand to."""

MANUSCRIPT_BYTES = 2_000_000
"""Size of a manuscript with the files that it inputs."""
