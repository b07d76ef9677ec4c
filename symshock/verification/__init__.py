"""Verdicts on identities, inequalities and stochastic orders."""
