"""Proofread a manuscript: one finding for each display that claims something."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import TypeVar

from symshock.errors import SymshockError
from symshock.reading import domains
from symshock.reading.bindings import Bindings
from symshock.reading.displays import Chain, chains_of, label_at, without_labels
from symshock.reading.doubts import Judge
from symshock.reading.findings import Finding, Outcome, summarised
from symshock.reading.hints import Laid, Surroundings
from symshock.reading.layout import lay_out
from symshock.reading.letters import applied_letters
from symshock.reading.links import Link, Reading, read_link
from symshock.reading.notation import is_pattern
from symshock.reading.sources import Directive, Formula, scan
from symshock.reading.tokens import Unreadable
from symshock.verification.budget import OutOfTime
from symshock.verification.verdict import Verdict

T = TypeVar("T")


def proofread(
    path: Path, timeout: float = 30, wanted: Callable[[str], bool] = lambda _: True
) -> Iterator[Finding]:
    """The findings, in the order of the text. `timeout` is in seconds, for each link."""
    items = [_laid(item) if isinstance(item, Formula) else item for item in scan(path)]
    formulas = [item for item in items if isinstance(item, Laid)]
    reader = _Proofreader(formulas, timeout, wanted)
    for item in items:
        if isinstance(item, Directive):
            reader.bindings.obey(item)
        elif item.formula.displayed:
            yield from reader.findings(item)


def _laid(formula: Formula) -> Laid:
    tokens, labels = without_labels(formula.tokens)
    try:
        return Laid(formula, () if formula.fault else lay_out(tokens), labels, formula.fault)
    except Unreadable as error:
        return Laid(formula, (), labels, error)


class _Proofreader:
    def __init__(self, formulas: list[Laid], timeout: float, wanted: Callable[[str], bool]) -> None:
        self.bindings = Bindings(applied_letters(laid.row for laid in formulas))
        self._text, self._wanted = Surroundings(formulas, self.bindings), wanted
        self._timeout, self._judge = timeout, Judge(self.bindings, timeout)

    def findings(self, laid: Laid) -> Iterator[Finding]:
        chains = chains_of(laid.row)
        outcomes = [Outcome(laid.fault.place, fault=laid.fault)] if laid.fault else []
        claims = [
            chain
            for chain in chains
            if self._after_definition(chain, laid, chain is chains[0], outcomes)
        ]
        groups: dict[str | None, list[Outcome | tuple[Link, Chain]]] = {}
        for outcome in outcomes:
            groups.setdefault(label_at(laid.labels, outcome.place), []).append(outcome)
        for chain in claims:
            for link in _links(chain, self.bindings):
                groups.setdefault(label_at(laid.labels, link.sign.place), []).append((link, chain))
        for label, parts in groups.items():
            label = label or f"line {laid.formula.place.line}"
            if self._wanted(label):
                yield summarised(label, self._judged(parts, laid))

    def _after_definition(
        self, chain: Chain, laid: Laid, first: bool, outcomes: list[Outcome]
    ) -> bool:
        """Take in what the chain defines, and say whether a claim is left."""
        sides, signs = chain.sides, chain.signs
        if not signs:
            reason = "it states no equation or inequality"
            outcomes.append(Outcome(sides[0][0].place, fault=Unreadable(sides[0][0].place, reason)))
            return False
        if signs[-1].text == "=:":
            pattern, bodies, rest = sides[-1], sides[-2::-1], len(signs) > 1
        elif signs[0].text == r"\equiv" and self.bindings.is_new(sides[0]):
            signs[0] = replace(signs[0], text=":=")
            pattern, bodies, rest = sides[0], sides[1:], len(signs) > 1
        elif signs[0].text == ":=" or (not first and self._is_named_after(chain, laid)):
            pattern, bodies, rest = sides[0], sides[1:], len(signs) > 1
        else:
            return True
        if pattern in self.bindings.commented:
            return True
        fault: Unreadable | None = Unreadable(
            signs[0].place, "only notation such as q, c_n or f(x) can be defined"
        )
        equal = all(sign.text in ("=", ":=", "=:") for sign in signs)
        for body in (bodies if equal else bodies[:1]) if pattern and is_pattern(pattern) else ():
            if (fault := self.bindings.try_to_define(pattern, body, self._timeout)) is None:
                break
        if fault is not None:
            if pattern and is_pattern(pattern):
                self.bindings.withdraw(pattern)
            outcomes.append(Outcome(signs[0].place, fault=fault))
        return rest and fault is None

    def _is_named_after(self, chain: Chain, laid: Laid) -> bool:
        """The q = 1 - p of `..., where q = 1 - p`."""
        if chain.signs[0].text != "=" or not is_pattern(chain.sides[0]):
            return False
        before = takewhile(lambda node: node is not chain.sides[0][0], laid.row)
        return any(node.kind == "prose" and node.text in ("where", "with") for node in before)

    def _judged(self, parts: Sequence[Outcome | tuple[Link, Chain]], laid: Laid) -> list[Outcome]:
        """Every link is read before any is judged: one that cannot be read spares the others."""
        readings = []
        for part in parts:
            if isinstance(part, Outcome):
                return [part]
            link, chain = part
            outcome = self._attempt(link, partial(self._read, link, chain, laid))
            if isinstance(outcome, Outcome):
                self._text.take_as_setting(laid)
                return [outcome]
            readings.append(outcome)
        outcomes = [self._attempt(r.link, partial(self._decide, r, laid)) for r in readings]
        if any(outcome.fault for outcome in outcomes):
            self._text.take_as_setting(laid)
        return outcomes

    def _read(self, link: Link, chain: Chain, laid: Laid) -> Reading:
        if not link.left or not link.right:
            raise Unreadable(link.sign.place, "one side is missing; keep a chain in one display")
        own = domains.stated(self.bindings.reader(), chain.conditions) if chain.conditions else []
        wider = [
            c for c in self._text.widening(laid) if not domains.names([c]) & domains.names(own)
        ]
        conditions = wider + domains.merged(self.bindings.conditions, own)
        return read_link(link, conditions, self.bindings, self._timeout)

    def _decide(self, reading: Reading, laid: Laid) -> Outcome:
        verdict, remark = self._judge.verdict(reading, lambda: self._text.hints(laid, reading))
        return Outcome(reading.link.sign.place, verdict, reading.sides, remark)

    def _attempt(self, link: Link, work: Callable[[], T]) -> T | Outcome:
        place = link.sign.place
        try:
            return work()
        except Unreadable as error:
            return Outcome(place, fault=error)
        except OutOfTime:
            return Outcome(
                place, Verdict("undecided", f"it took more than {self._timeout:g} s to state")
            )
        except Exception as error:  # a display that crashes stops no other
            kind = "" if isinstance(error, SymshockError) else f"{type(error).__name__}: "
            return Outcome(place, Verdict("undecided", kind + " ".join(str(error).split())[:300]))


def _links(chain: Chain, bindings: Bindings) -> Iterator[Link]:
    for left, sign, right in zip(chain.sides, chain.signs, chain.sides[1:], strict=False):
        if not sign.is_sign(":=", "=:"):
            yield Link(left, sign, right)
        elif (left if sign.text == ":=" else right) in bindings.commented:
            yield Link(left, replace(sign, text="="), right)
