"""symshock beside other code: spawned workers, and the patches to SymPy."""

import subprocess
import sys

import sympy as sp

import symshock as ss

SCRIPT = """
import multiprocessing
import symshock as ss
multiprocessing.set_start_method("spawn", force=True)
{guard}
    print(ss.table(ss.Exponential(1), at=[1, 2], digits=5, jobs=2))
"""


def run_script(folder, guard):
    (folder / "script.py").write_text(SCRIPT.format(guard=guard))
    command = [sys.executable, "script.py"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200)


def test_spawned_workers_without_a_main_guard_name_the_cure(tmp_path):
    run = run_script(tmp_path, "if True:")
    assert (run.returncode, run.stdout) == (1, "")
    assert 'put the call under `if __name__ == "__main__":`' in run.stderr


def test_spawned_workers_with_a_main_guard(tmp_path):
    assert "0.13534" in run_script(tmp_path, 'if __name__ == "__main__":').stdout


def test_exact_roots_survive_our_patch():
    assert ss.mittag_leffler(1, 1, 0) == 1  # the patches are in place
    assert sp.root(2**1300, 13) == 2**100
    assert sp.Integer(3**2600) ** sp.Rational(-12, 13) == sp.Rational(1, 3**2400)
    assert sp.root(2**1301, 13) == 2**100 * sp.root(2, 13)
    assert (sp.Integer(24) ** sp.Rational(999999, 10**6)).base == 24
