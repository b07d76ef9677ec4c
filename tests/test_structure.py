"""The lint of the library's structure sees what it forbids."""

import ast
import runpy

from support import ROOT


def test_private_access_and_a_circle_inside_a_function_are_seen():
    lint = runpy.run_path(str(ROOT / ".ci/structure.py"))
    sources = {
        "symshock.a.x": ast.parse("def _hidden():\n    from symshock.b import y"),
        "symshock.a.z": ast.parse("from symshock.a.x import _hidden"),
        "symshock.b.y": ast.parse("import symshock.a.x\nsymshock.a.x._hidden()"),
    }
    assert lint["trespasses"](sources) == ["symshock.b.y:2 uses _hidden of a"]
    assert len(lint["circles"](sources)) == 1
