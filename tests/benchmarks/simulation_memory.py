"""Peak memory of an M/M/1 run with every kind of measure read. Needs Linux or macOS.

Run: python tests/benchmarks/simulation_memory.py
"""

import resource
import sys

import qt_helpers as qt

TARGET_MB = 1_500


def peak_megabytes(customers):
    model = qt.queue("M/M/1", arrival_rate=0.9, service_rate=1)
    run = qt.simulate(model, customers=customers, seed=1)
    repr(run), run.var_in_system, run.arrival_pmf(0), run.service_level(1)
    run.wait.ppf(0.9), run.time_in_system.ppf(0.9), run.path.at(1)
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


if __name__ == "__main__":
    # The peak of a process never falls, so the sizes rise.
    for customers in (200_000, 2_500_000, 5_000_000, 10_000_000):
        peak = peak_megabytes(customers)
        print(f"{customers:,} customers: {peak:,.0f} MB for the whole process")
    print(f"The target for the last is {TARGET_MB:,} MB.{'' if peak < TARGET_MB else ' MISSED'}")
    sys.exit(peak >= TARGET_MB)
