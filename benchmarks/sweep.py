"""A sweep of deterministic years on two cores against one, as whole processes.

Two separate sweeps at once, each with half the years, show what the machine's second core can give.
"""

import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.measuring import DETERMINISTIC, YEAR_DAYS, command, first_days, is_quick, show_ratios


def main() -> None:
    seeds, days, rounds = (2, 3, 1) if is_quick(__doc__) else (12, YEAR_DAYS, 3)

    def sweep(seeds: int, workers: int = 1) -> float:
        changes = first_days(days) | DETERMINISTIC
        return command("sweep", "spain", "--seeds", seeds, "--workers", workers, changes=changes).seconds

    ratios, ceilings = [], []
    for _ in range(rounds):
        two, one = sweep(seeds, workers=2), sweep(seeds)
        start = time.perf_counter()
        with ThreadPoolExecutor() as pool:
            list(pool.map(sweep, [seeds // 2] * 2))
        apart = time.perf_counter() - start
        print(f"{seeds} runs: {one:.1f} s with one worker, {two:.1f} s with two, {apart:.1f} s apart", flush=True)
        ratios.append(one / two)
        ceilings.append(one / apart)
    show_ratios("Times faster with two workers", ratios)
    show_ratios("Times faster as two separate sweeps", ceilings)
