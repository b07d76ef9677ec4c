"""Arrival processes. A process knows the law of N(t), and no rule."""
