"""Why a paper and the library disagree. One cause may refute many claims."""

from __future__ import annotations

from dataclasses import dataclass

from symshock.errors import ModelError

KINDS = {
    "error": "a false result",
    "slip": "a slip of the pen",
    "rounding": "rounding",
    "copy": "likely damage in the copy that was read",
}


@dataclass(frozen=True)
class Cause:
    """One fault of a paper: what is `printed`, what is `right`, and `why` it may have happened.

    `kind` is "error" if a result changes, "slip" if only the writing is wrong, "rounding", or
    "copy" for damage in the text that was read. In `printed` and `right`, what stands between
    dollar signs is LaTeX; all else is text.
    """

    title: str
    kind: str = "error"
    printed: str = ""
    right: str = ""
    why: str = ""

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ModelError(f"kind is {self.kind!r}; choose from {', '.join(KINDS)}")
        for name in ("printed", "right"):
            check_dollars(getattr(self, name), name)


def check_dollars(text: str, name: str) -> None:
    if not isinstance(text, str) or text.count("$") % 2:
        raise ModelError(f"{name} must be text, with each formula between two dollar signs")
