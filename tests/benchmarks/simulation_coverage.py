"""How often the 95% interval of the mean wait covers the exact value, and how often runs warn.

Run: python tests/benchmarks/simulation_coverage.py
"""

import sys
import warnings

import numpy as np

import qt_helpers as qt

SEEDS = 400
TARGET = 0.92


def coverage(kendall, load, customers):
    servers = int(kendall.split("/")[2])
    model = qt.queue(kendall, arrival_rate=load * servers, service_rate=1)
    waits = [qt.simulate(model, customers=customers, seed=n).mean_wait for n in range(SEEDS)]
    covered = np.mean([wait.low <= model.mean_wait <= wait.high for wait in waits])
    warned = np.mean([bool(wait.caveat) for wait in waits])
    print(
        f"{kendall}, load {load}, {customers:,} customers: "
        f"{covered:.2%} cover the exact value, {warned:.2%} warn"
    )
    return covered


if __name__ == "__main__":
    warnings.simplefilter("ignore", qt.ShortRunWarning)
    print(f"Target {TARGET:.0%}:")
    found = [coverage(kendall, 0.8, 200_000) for kendall in ("M/M/1", "M/M/10", "M/D/1")]
    print("Shorter or busier runs, which have no target:")
    for load, customers in [(0.8, 2_000), (0.8, 20_000), (0.95, 20_000), (0.95, 200_000)]:
        coverage("M/M/1", load, customers)
    coverage("M/M/1", 0.99, 200_000)
    sys.exit(bool(min(found) < TARGET))
