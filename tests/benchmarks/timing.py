"""What the benchmarks share."""

import time


def best_seconds(action, repeats=5):
    """The shortest of a few runs, which is the one least disturbed by other work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def report(name, ours, theirs, *, target):
    """Print how many times as fast we are. Returns whether that meets the target."""
    is_met = theirs / ours >= target
    print(
        f"{name}: {1000 * ours:.4g} ms against {1000 * theirs:.4g} ms, {theirs / ours:.3g} times "
        f"as fast (target {target}){'' if is_met else ' MISSED'}"
    )
    return is_met
