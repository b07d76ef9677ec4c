"""Programs and files written for the release keep working."""

import json

import pytest
import surface
from support import ROOT

RELEASED = json.loads((ROOT / "tests/data/released.json").read_text())


def accepts_every_old_call(old, new):
    """Old parameters keep their place and default, and new ones are optional."""
    if old is None:
        return True
    positional = [name for name, kind, _ in old if kind.startswith("POSITIONAL")]
    now = {name: (kind, default) for name, kind, default in new}
    return (
        [name for name, kind, _ in new if kind.startswith("POSITIONAL")][: len(positional)]
        == positional
        and all(name in now and default in (None, now[name][1]) for name, _, default in old)
        and all(
            default or kind.startswith("VAR") or name in [entry[0] for entry in old]
            for name, (kind, default) in now.items()
        )
    )


def broken(old, new):
    return [n for n in old if n not in new or not accepts_every_old_call(old[n], new[n] or [])]


@pytest.mark.parametrize(
    "new",
    [
        [["y", "POSITIONAL_OR_KEYWORD", "1"]],
        [["x", "KEYWORD_ONLY", "1"]],
        [["x", "POSITIONAL_OR_KEYWORD", "2"]],
        [["x", "POSITIONAL_OR_KEYWORD", "1"], ["y", "KEYWORD_ONLY", None]],
    ],
)
def test_a_break_would_be_seen(new):
    assert broken({"f": [["x", "POSITIONAL_OR_KEYWORD", "1"]]}, {"f": new}) == ["f"]


def test_names_and_arguments():
    assert broken(RELEASED["signatures"], surface.signatures()) == []


def test_attributes_and_methods():
    now = surface.objects()
    lost = {text: broken(old, now[text]) for text, old in RELEASED["objects"].items()}
    assert {text: names for text, names in lost.items() if names} == {}


def test_flags_and_their_choices():
    now = surface.flags()
    kept = [f for f, choices in RELEASED["flags"].items() if set(choices) <= set(now.get(f, "-"))]
    assert [flag for flag in RELEASED["flags"] if flag not in now or flag not in kept] == []


def test_json_only_gains_keys():
    assert sorted(set(RELEASED["json_keys"]) - set(surface.json_keys())) == []


def test_a_derivation_file_of_the_release_runs():
    code, document = surface.json_output("verify")
    assert [claim["label"] for claim in document["claims"] if not claim["as_declared"]] == []
    assert (code, document["format_version"], len(document["claims"])) == (0, 1, 7)
