"""What the framework costs: per run, with MLflow, at 10,000 runs, and on two workers.

    python benchmarks/framework.py FOLDER

Every figure is the wall time of a whole command, so leave the machine alone meanwhile. It needs Linux.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

TINY = ("dataset=piecewise_affine", "dataset.size=16", "stop.tol=0", "stop.max_iter=10")
HEAVY = ("dataset=camera", "dataset.size=256", "model=tgv", "stop.tol=0", "curves=[]", "threads=1")
HEAVY_RUNS = 20
SECONDS_PER_HEAVY_RUN = 3


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost(*arguments: object) -> Cost:
    environment = {name: value for name, value in os.environ.items() if name != "MLFLOW_TRACKING_URI"}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {arguments}")
    return Cost(time.perf_counter() - began, usage.ru_maxrss / 1024)


def sweep(out: Path, runs: int, *arguments: object, mlflow: bool = False) -> Cost:
    flag = "--mlflow" if mlflow else "--no-mlflow"
    return cost("-m", "varexp", "run", *arguments, f"seed=range({runs})", flag, "--out", out)


def solver_seconds(out: Path) -> float:
    import varexp

    return float(varexp.load_runs(out).seconds.sum())


def pace(out: Path, workers: int) -> float:
    """Seconds from one finished run to the next, after each worker's first."""
    import varexp

    times = sorted(varexp.load_runs(out).finished)
    return float(times[-1] - times[workers - 1]) / (len(times) - workers)


def measurements(scratch: Path, scale: float) -> Iterator[tuple[str, float, str]]:
    few, many, mirrored = (max(round(count * scale), 2) for count in (1_000, 10_000, 200))
    sweep(scratch / "compile", 1, *TINY)
    small, large = (sweep(scratch / str(count), count, *TINY) for count in (few, many))
    yield f"{few:,} tiny runs, with their table and figure", small.seconds, "s"
    yield f"{many:,} tiny runs", large.seconds, "s"
    yield f"Peak memory for {few:,} runs", small.megabytes, "MB"
    yield f"Peak memory for {many:,} runs", large.megabytes, "MB"
    yield f"Resuming {many:,} finished runs", sweep(scratch / str(many), many, *TINY).seconds, "s"
    loading = cost("-c", "import sys, varexp; varexp.load_runs(sys.argv[1])", scratch / str(many))
    yield f"Loading {many:,} runs, with the import", loading.seconds, "s"

    # The first run makes the database, and the second shows what a command costs once it is there.
    first, second, rest = (sweep(scratch / "mlflow", count, *TINY, mlflow=True) for count in (1, 2, 2 + mirrored))
    share = (rest.seconds - second.seconds) / mirrored - (large.seconds - small.seconds) / (many - few)
    yield "MLflow's share of a run", 1000 * share, "ms"
    yield "One tiny run into a new MLflow database", first.seconds, "s"

    # A child inherits its parent's peak memory, so this process loads nothing until that has been measured.
    overhead = (small.seconds - solver_seconds(scratch / str(few))) / few
    yield f"The framework's share of each of {few:,} runs, start-up included, without MLflow", 1000 * overhead, "ms"

    sweep(scratch / "probe", 1, *HEAVY, "stop.max_iter=500")
    iterations = max(round(500 * scale * SECONDS_PER_HEAVY_RUN / solver_seconds(scratch / "probe")), 1)
    heavy = *HEAVY, f"stop.max_iter={iterations}"
    one, two = (sweep(scratch / f"jobs{jobs}", HEAVY_RUNS, *heavy, "--jobs", jobs).seconds for jobs in (1, 2))
    yield f"{HEAVY_RUNS} TGV runs of {iterations:,} iterations at 256², one single-threaded worker", one, "s"
    yield "The same on two workers", two, "s"
    yield "Speed-up of the whole command", one / two, "×"
    yield "Speed-up once the workers have started", pace(scratch / "jobs1", 1) / pace(scratch / "jobs2", 2), "×"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="where framework.csv and framework.md go")
    parser.add_argument("--scale", type=float, default=1, help="a smaller number makes a shorter trial")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, value, unit in measurements(Path(scratch), options.scale):
            rows.append((name, f"{value:.2f}" if value < 10 else f"{value:.0f}", unit))
            print(*rows[-1], flush=True)
    with (options.folder / "framework.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([("measurement", "value", "unit"), *rows])
    lines = [
        "| Measurement | Value |",
        "| --- | ---: |",
        *(f"| {name} | {value} {unit} |" for name, value, unit in rows),
    ]
    (options.folder / "framework.md").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
