"""Build the book on several seeds, and compare their verdicts and their error bars."""

import argparse
import json
import os
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy import stats

ROOT = Path(__file__).parents[1]


def claims_of(seed):
    """Build in ``_build``, which is left with this seed's book."""
    subprocess.run(["make", "book"], cwd=ROOT, env=os.environ | {"TRIMAP_SEED": seed}, check=True)
    return json.loads((ROOT / "_build/html/results/claims.json").read_text("utf-8"))


def report(runs):
    """Yield lines about the claims of several runs."""
    verdicts, values = defaultdict(list), defaultdict(list)
    for claim in (claim for run in runs for claim in run):
        verdicts[claim["id"]].append(claim["verdict"])
        for k, check in enumerate(claim["checks"]):
            if check["uncertainty"]:
                values[claim["id"], k].append((check["measured"], check["uncertainty"]))
    unsteady = {id: found for id, found in verdicts.items() if len(set(found)) > 1}
    yield f"{len(verdicts) - len(unsteady)} of {len(verdicts)} cards keep their verdict."
    yield from (f"  {id}: {', '.join(found)}" for id, found in unsteady.items())

    ratios = {}
    for key, pairs in values.items():
        measured, errors = np.transpose(pairs)
        if len(set(measured)) == len(runs):  # the others draw no random numbers
            ratios[key] = measured.var(ddof=1) / np.mean(errors**2)
    scatter = np.sqrt(np.mean(list(ratios.values())))
    yield f"Over {len(ratios)} noisy checks, the scatter is {scatter:.2f} error bars (rms)."
    freedom = len(runs) - 1
    limit = stats.chi2.isf(0.01, freedom) / freedom
    yield f"By chance, one in 100 would scatter by over {np.sqrt(limit):.1f}. These do:"
    for (id, k), ratio in ratios.items():
        if ratio > limit:
            yield f"  {id}, check {k + 1}: {np.sqrt(ratio):.1f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tests.seeds", description=__doc__)
    parser.add_argument("seeds", nargs="+", help="two or more whole numbers")
    seeds = parser.parse_args().seeds
    if len(set(seeds)) < max(2, len(seeds)):
        parser.error("give at least two seeds, all different")
    print(*report([claims_of(seed) for seed in seeds]), sep="\n")
