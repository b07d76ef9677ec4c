"""Optimal policies, and fitting processes to counts."""
