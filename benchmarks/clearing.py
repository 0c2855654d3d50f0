"""Time the auction on synthetic days, and compare its welfare with that of trying every selection of orders.

python benchmarks/clearing.py [--days 30]
"""

import argparse
import itertools
import time

import numpy as np

from rollsim.markets.clearing import Book, PriceLimits, check_book, clear
from rollsim.markets.clearing.curves import Conditions, Curves

LIMITS = PriceLimits(-500, 4000)
HOURS = np.arange(24)


def mixed_day(seed: int, orders: int, least_block_share: float) -> Book:
    """Demand at the cap, wind, priced hydro and storage steps, and thermal units with conditions."""
    random = np.random.default_rng(seed)
    rows, capacity, count = [], 0.0, 0
    while count < orders:
        unit, size, cost = f"unit{count:02}", random.uniform(150, 600), random.uniform(35, 120)
        start_cost, capacity = size * random.uniform(20, 150), capacity + size
        if random.random() < 0.5:
            count += 1
            for hour in HOURS:
                rows.append((unit, "scalable", True, hour, cost, 0.4 * size, 0.4 * size, start_cost, ""))
                rows.append((unit, "scalable", True, hour, 1.1 * cost, 0.6 * size, 0, start_cost, ""))
            continue
        for first, stop in [(0, 24), (7, 23), (17, 23)][: orders - count]:
            count += 1
            price, least = cost + start_cost / size / (stop - first), least_block_share * size
            rows += [(f"{unit}-{first}", "block", True, h, price, size, least, 0, unit) for h in range(first, stop)]
    shape = 0.8 + 0.12 * np.cos((HOURS - 16) * np.pi / 12) + 0.08 * np.cos((HOURS - 9) * np.pi / 6)
    demand = capacity * random.uniform(0.8, 1.3) * shape
    wind = capacity * np.clip(random.uniform(0.05, 0.4) + random.normal(0, 0.02, 24).cumsum(), 0.01, 1)
    flexible = capacity * random.uniform(0.05, 0.3) / 20
    for hour in HOURS:
        rows.append(("demand", "simple", False, hour, LIMITS.cap, demand[hour], 0, 0, ""))
        rows.append(("wind", "simple", True, hour, 0, wind[hour], 0, 0, ""))
        rows += [("hydro", "simple", True, hour, p, flexible, 0, 0, "") for p in np.sort(random.uniform(40, 220, 20))]
        rows += [("pump", "simple", False, hour, p, flexible, 0, 0, "") for p in (50, 40, 30, 20, 10)]
    return Book(*zip(*sorted(rows, key=lambda row: (row[0], row[3])), strict=True))


def lumpy_day(seed: int, orders: int, least_block_share: float) -> Book:
    """The hard case: day-long blocks are nearly all the supply, so that they must be packed into the night's demand."""
    random = np.random.default_rng(seed)
    sizes, prices = random.uniform(200, 600, orders), random.uniform(40, 110, orders)
    demand = sizes.sum() * random.uniform(0.5, 1.1) * (0.8 + 0.15 * np.cos((HOURS - 16) * np.pi / 12))
    rows = []
    for hour in HOURS:
        rows.append(("demand", "simple", False, hour, LIMITS.cap, demand[hour], 0, 0, ""))
        rows.append(("wind", "simple", True, hour, 0, 0.15 * sizes.sum(), 0, 0, ""))
        rows.append(("peaker", "simple", True, hour, 150, 0.06 * sizes.sum(), 0, 0, ""))
        for unit, (size, price) in enumerate(zip(sizes, prices, strict=True)):
            rows.append((f"unit{unit}", "block", True, hour, price, size, least_block_share * size, 0, ""))
    return Book(*zip(*rows, strict=True))


def welfare(book: Book, accepted_mw: np.ndarray) -> float:
    fixed = dict(zip(book.order[accepted_mw > 0], book.fixed_eur[accepted_mw > 0], strict=True))
    return -(book.sign * book.price) @ accepted_mw - sum(fixed.values())


def best_welfare(book: Book) -> float:
    """Over every selection of a book whose conditional orders all sell and whose blocks are all or nothing."""
    orders = Conditions(book, 1.0)
    curves = Curves(book, orders, LIMITS, 24)
    selections = itertools.product(*([0, *choice] for choice in orders.choices))
    best = -np.inf
    while batch := list(itertools.islice(selections, 500)):
        shares = np.zeros((len(batch), orders.count))
        shares[:, 0] = 1
        np.put_along_axis(shares, np.array(batch), 1, axis=1)
        surplus = shares * curves.surplus(curves.highest_level(shares))
        allowed = curves.can_balance(shares, shares) & (surplus[:, 1:] > -1e-5).all(axis=1)
        best = max(best, surplus.sum(axis=1)[allowed].max(initial=-np.inf))
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    days = parser.parse_args().days
    for day, orders, least_share in (
        (mixed_day, 20, 1),
        (mixed_day, 20, 0.4),
        (lumpy_day, 16, 1),
        (lumpy_day, 20, 0.4),
    ):
        seconds, proven, missed = [], 0, []
        for seed in range(days):
            book = day(seed, orders, least_share)
            check_book(book, LIMITS, str)
            start = time.process_time()
            result = clear(book, LIMITS, 24, 1.0)
            seconds.append(time.process_time() - start)
            proven += result.welfare_gap_eur == 0
            if least_share == 1:
                missed.append(best_welfare(book) - welfare(book, result.accepted_mw))
        print(
            f"{day.__name__}, {len(book)} steps, {orders} orders, blocks of at least {least_share:.0%}: "
            f"mean {np.mean(seconds):.3f} s, longest {max(seconds):.3f} s of processor time; "
            f"proven best on {proven} of {days} days"
            + (f"; best on {sum(m < 0.01 for m in missed)}, largest miss {max(missed):.0f} EUR" if missed else "")
        )


if __name__ == "__main__":
    main()
