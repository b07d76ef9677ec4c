"""Failure rules. A rule knows which shock is fatal, and no process."""
