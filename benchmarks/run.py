"""Measure speed in CPU time: `make bench`.

Names pick tables or rows: `run.py order-20` is one contest, and `run.py gamma Delta` one row of the
grid of cliffs.
"""

import argparse
import platform

import cliffs
import flint
import mpmath
import peers
import scale

TABLES = {
    "peers": (peers.report, [*peers.CONTESTS]),
    "generators": (scale.report_dense, []),
    "scale": (scale.report, []),
    "cliffs": (cliffs.report, [*cliffs.PROCESSES, *cliffs.RULES, *cliffs.REQUESTS]),
}


def main():
    known = [name for table, (_, rows) in TABLES.items() for name in (table, *rows)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}")
    names = set(parser.parse_args().names)
    if unknown := names - set(known):
        parser.error(f"there is no benchmark {min(unknown)}; choose from {', '.join(known)}")
    print(
        f"Python {platform.python_version()} on {platform.machine()}, python-flint "
        f"{flint.__version__}, mpmath {mpmath.__version__} with backend {mpmath.libmp.BACKEND}"
    )
    for table, (report, rows) in TABLES.items():
        if not names or names & {table, *rows}:
            report(names)


if __name__ == "__main__":
    main()
