"""Print the tables of the performance appendix: ``python -m tests.benchmarks [ratios|growth]``."""

import argparse
import os
from importlib import import_module

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("table", nargs="?", choices=["ratios", "growth"], help="default: both")
chosen = parser.parse_args().table
os.environ.pop("TRIMAP_SCHEDULER", None)
for name in [chosen] if chosen else ["ratios", "growth"]:
    import_module(f"tests.benchmarks.{name}").report()
    print()
