"""A paper as a list of claims, each with the verdict that its author expects."""

from __future__ import annotations

import unittest
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from symshock.errors import ModelError
from symshock.verification.assertions import Assertion, Claimed, Erratum, Shown, listed
from symshock.verification.budget import Budget, OutOfTime
from symshock.verification.causes import KINDS, Cause, check_dollars
from symshock.verification.verdict import Verdict, weakest

F = TypeVar("F", bound=Callable[[], Claimed])

# A stronger prover must not fail an older file, so a better verdict meets a declared one.
_EXPECTATIONS = {
    "holds": ("proved", "confirmed"),
    "proved": ("proved",),
    "confirmed": ("proved", "confirmed"),
    "refuted": ("refuted",),
    "undecided": ("proved", "confirmed", "undecided"),
}


@dataclass(frozen=True)
class Scope:
    """How what is checked stands to what the paper says; see `Paper.claim`."""

    sizes: str | None = None
    inputs: str | None = None
    printed: str | None = None
    ours: bool = False


@dataclass(frozen=True)
class Claim:
    """`function` is None for an item with nothing to compute; `note` then gives the reason."""

    paper: str
    label: str
    title: str
    function: Callable[[], Claimed] | None
    expect: str
    kind: str | None
    note: str | None
    timeout: float
    causes: tuple[Cause, ...] = ()
    scope: Scope = Scope()

    def check(self) -> Result:
        """Compute the verdict. A claim that crashes is undecided, and never as declared."""
        blank = self.result(Verdict("undecided", f"nothing to compute: {self.note}"))
        if self.function is None:
            return replace(blank, computable=False)
        try:
            return self._check(Budget(self.timeout).run(self.function))
        except (Exception, SystemExit, OutOfTime) as error:
            return self.crashed(error)

    def result(self, verdict: Verdict) -> Result:
        return Result(
            self.paper, self.label, self.title, self.expect, self.note, verdict, scope=self.scope
        )

    def crashed(self, error: BaseException) -> Result:
        reason = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        reason = (
            f"it took more than {self.timeout:g} s to state"
            if isinstance(error, OutOfTime)
            else reason
        )
        return replace(
            self.result(Verdict("undecided", f"the claim crashed: {reason}")), crashed=True
        )

    def _check(self, claimed: Claimed) -> Result:
        erratum = claimed if isinstance(claimed, Erratum) else Erratum(claimed)
        assertions = listed(erratum.printed)
        verdict, decisive = self._decide(assertions)
        result = replace(
            self.result(self._within_scope(verdict)),
            shown=tuple(decisive.shown()),
            cases=len(assertions),
            has_symbols=any(assertion.has_symbols for assertion in assertions),
        )
        if verdict.status != "refuted":
            return result
        # In the stored format a slip is an error too; its cause tells the two apart.
        kind = self.kind or (self.causes[0].kind if self.causes else "error")
        result = replace(result, kind="error" if kind == "slip" else kind, causes=self.causes)
        if repairs := erratum.repair(decisive):
            corrected, example = self._decide(repairs)
            result = replace(result, corrected=corrected, corrected_shown=tuple(example.shown()))
        if erratum.second is not None and verdict.witness is not None:
            result = replace(result, second=erratum.second.confirm(decisive, verdict.witness))
        return result

    def _within_scope(self, verdict: Verdict) -> Verdict:
        """A proof at some sizes is only evidence for a claim about all of them."""
        if self.scope.sizes is None or verdict.status not in _EXPECTATIONS["holds"]:
            return verdict
        how = "proved there" if verdict.status == "proved" else verdict.method
        method = f"checked only for {self.scope.sizes}; {how}"
        return replace(verdict, status="confirmed", method=method)

    def _decide(self, assertions: list[Assertion]) -> tuple[Verdict, Assertion]:
        """The verdict on all of them, and the first one with that verdict."""
        verdicts = []
        for assertion in assertions:
            verdicts.append(assertion.check(self.timeout))
            if verdicts[-1].status == "refuted":
                break
        verdict = weakest(verdicts)
        first = [v.status for v in verdicts].index(verdict.status)
        return replace(verdict, conditions=verdicts[first].conditions), assertions[first]


@dataclass(frozen=True)
class Result:
    paper: str
    label: str
    title: str
    expect: str
    note: str | None
    verdict: Verdict
    shown: tuple[Shown, ...] = ()
    cases: int = 0
    kind: str | None = None
    corrected: Verdict | None = None
    corrected_shown: tuple[Shown, ...] = ()
    second: tuple[bool, str] | None = None
    computable: bool = True
    crashed: bool = False
    causes: tuple[Cause, ...] = ()
    scope: Scope = Scope()
    has_symbols: bool = False

    @property
    def is_general_proof(self) -> bool:
        """Proved for all values of some parameters, as against a number that came out right."""
        return self.verdict.status == "proved" and self.has_symbols

    @property
    def surprise(self) -> str | None:
        """How the outcome differs from the declaration, if it does."""
        if self.crashed or self.verdict.status not in _EXPECTATIONS[self.expect]:
            return f"expected {'to hold' if self.expect == 'holds' else self.expect}"
        if self.corrected is not None and self.corrected.status not in _EXPECTATIONS["holds"]:
            return f"the correction is {self.corrected.status}"
        return "the second method disagrees" if self.second and not self.second[0] else None


class Paper:
    """`key` names the paper in reports and filters; `version` says which text was checked."""

    def __init__(self, key: str, title: str = "", version: str = "") -> None:
        self.key, self.title, self.version = str(key), str(title or key), str(version)
        self.claims: list[Claim] = []

    def claim(
        self,
        label: str,
        title: str,
        *,
        expect: str = "holds",
        kind: str | None = None,
        note: str | None = None,
        timeout: float = 60,
        cause: Cause | Sequence[Cause] = (),
        sizes: str | None = None,
        inputs: str | None = None,
        printed: str | None = None,
        ours: bool = False,
    ) -> Callable[[F], F]:
        """Decorate a function that states the claim.

        `expect` is "holds" (proved or confirmed) or one of the four statuses. A claim with a
        `cause`, or several, is expected to be refuted; without one, `kind` and `note` describe
        its fault. `sizes` names the only sizes at which a general claim is checked, which makes
        it confirmed at best. `inputs` names those that differ from the paper's. `printed` is the
        paper's own form, with LaTeX between dollar signs. `ours` marks a statement that the
        paper does not make, which is not counted as the paper's.
        """
        if expect not in _EXPECTATIONS:
            raise ModelError(f"expect is {expect!r}; choose from {', '.join(_EXPECTATIONS)}")
        if kind not in (None, *KINDS):
            raise ModelError(f"kind is {kind!r}; choose from {', '.join(KINDS)}")
        causes = tuple(cause) if isinstance(cause, list | tuple) else (cause,)
        if not all(isinstance(each, Cause) for each in causes):
            raise ModelError(f"cause is {cause!r}; give a Cause, or a list of them")
        check_dollars(printed or "", "printed")
        expect = "refuted" if causes and expect == "holds" else expect
        note = note or " ".join(each.why for each in causes).strip() or None
        heading, scope = (self.key, str(label), str(title)), Scope(sizes, inputs, printed, ours)

        def register(function: F) -> F:
            self.claims.append(
                Claim(*heading, function, expect, kind, note, timeout, causes, scope)
            )
            return function

        return register

    def skip(self, label: str, title: str, reason: str) -> None:
        """List an item that has nothing to compute."""
        self.claims.append(
            Claim(self.key, str(label), str(title), None, "undecided", None, reason, 0)
        )

    def test_case(self) -> type[unittest.TestCase]:
        """A test for each claim. Bind it to a name in the file, and pytest will find it."""

        def test_of(claim: Claim) -> Callable[[unittest.TestCase], None]:
            def test(case: unittest.TestCase) -> None:
                if claim.function is None:
                    case.skipTest(str(claim.note))
                if (result := claim.check()).surprise:
                    case.fail(f"{claim.label}, {claim.title}: {result.surprise}. {result.verdict}")

            return test

        def name(i: int, claim: Claim) -> str:
            return f"test_{i:03}_" + "".join(c if c.isalnum() else "_" for c in claim.label)

        tests = {name(i, claim): test_of(claim) for i, claim in enumerate(self.claims, start=1)}
        return type("Claims", (unittest.TestCase,), tests)
