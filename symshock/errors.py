"""The exceptions symshock raises on purpose."""


class SymshockError(Exception):
    """Base class of every error that symshock raises on purpose."""


class ModelError(SymshockError, ValueError):
    """The input describes no valid model or number. The message names the entry and the cure."""


class PrecisionError(SymshockError):
    """The digits asked for could not be guaranteed within the stated limits."""


class UnsupportedError(SymshockError):
    """The request is meaningful, but symshock has no method for it."""
