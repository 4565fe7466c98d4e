"""At which iterations the driver checks the stopping rule."""

import math


def next_check(checks: list[tuple[int, float]], tol: float, cost: int) -> int:
    """The iteration of the next check, given the (iteration, error) of those so far.

    If checks cost nothing worth saving (`cost` 0), they come every 5% of the count. Otherwise `cost` is their price in
    iterations. They then come where a power law through the last two errors meets `tol`, but never so often that
    they take a tenth of the time.
    """
    iteration, error = checks[-1] if checks else (0, math.inf)
    if cost == 0:
        return iteration + max(1, iteration // 20)
    earliest = iteration + max(14 * cost, iteration // 16)
    factor = 2.0
    if len(checks) >= 2 and 0 < tol < error < checks[-2][1] < math.inf:
        earlier, earlier_error = checks[-2]
        rate = math.log(earlier_error / error) / math.log(iteration / earlier)
        factor = 1.03 * math.exp(min(math.log(error / tol) / rate, math.log(factor)))
    return max(earliest, math.ceil(iteration * factor))


def next_record(iteration: int) -> int:
    """Curves keep a point every 12% of the count, which looks smooth on a logarithmic axis and on a linear one."""
    return iteration + max(1, iteration // 8)
