"""SymPy special functions, matrix forms, and Laplace pairs."""

from symshock.functions import sympy_patches

sympy_patches.integrate_fractional_terms()
sympy_patches.keep_fine_roots()
