"""Sets koopstream's means beside pymbar's and kim-convergence's, on the same series.

It prints a Markdown table of coverage, the error claimed, the start that was cut, and CPU time.
"""

import argparse
import json
import logging
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import numpy.typing as npt
from scipy import signal

Floats = npt.NDArray[np.float64]
ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Answer:
    """A mean, the half-width of its 95% interval, the samples cut, and the CPU seconds taken."""

    mean: float
    reach: float
    cut: int
    seconds: float


def red(rng: np.random.Generator, runs: int, n: int, steps: float) -> Floats:
    a = np.exp(-1 / steps)
    start = a * rng.standard_normal((runs, 1))
    drive = rng.standard_normal((runs, n))
    return np.asarray(signal.lfilter([np.sqrt(1 - a * a)], [1, -a], drive, zi=start)[0])


def red_noise(rng: np.random.Generator, runs: int, n: int) -> Floats:
    return 1.3 + 0.5 * np.exp(-np.arange(n) / 1500) + 0.1 * red(rng, runs, n, 40)


def lorenz(rng: np.random.Generator, runs: int, n: int) -> Floats:
    """x every 0.02, by Runge-Kutta steps, while a forcing dies away. By symmetry its mean is 0."""

    def slope(v: Floats, force: float) -> Floats:
        x, y, z = v
        return np.array([10 * (y - x) + force, x * (28 - z) - y, x * y - 8 * z / 3])

    h, v, out = 0.02, rng.standard_normal((3, runs)), np.empty((runs, n))
    for k in range(n):
        force = 60 * np.exp(-k / 500)
        a = slope(v, force)
        b = slope(v + h / 2 * a, force)
        c = slope(v + h / 2 * b, force)
        v = v + h / 6 * (a + 2 * b + 2 * c + slope(v + h * c, force))
        out[:, k] = v[0]
    return out


def limit_cycle(rng: np.random.Generator, runs: int, n: int) -> Floats:
    """A wake's drag, which rises with the energy of a Stuart-Landau oscillator."""
    t = np.arange(n)
    phase = 2 * np.pi * t / rng.uniform(40, 160, (runs, 1))
    swing = 0.25 + 0.5 * np.cos(phase) + 0.1 * np.sin(2 * phase)
    return np.asarray(1.1 + swing / (1 + np.exp(6 - t / 200)) + 0.1 * red(rng, runs, n, 20))


FAMILIES = {
    "red noise": (red_noise, 1.3),
    "Lorenz": (lorenz, 0.0),
    "limit cycle in noise": (limit_cycle, 1.35),
}


def spent() -> float:
    """Returns the CPU seconds of the commands run so far."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def in_memory(x: Floats) -> Answer:
    """Times the means as the peers are timed: with the code loaded and the series read."""
    before = spent()
    done = subprocess.run(ROOT / ".cache/means", input=x.tobytes(), capture_output=True, check=True)
    found = json.loads(done.stdout)
    repeats = found.pop("repeats")
    return Answer(**found, seconds=(spent() - before) / repeats)


def koopstream(*flags: str) -> Callable[[Floats], Answer]:
    """Times the whole process, with its start and its reading of the file."""

    def run(x: Floats) -> Answer:
        with tempfile.NamedTemporaryFile(suffix=".npy") as file:
            np.save(file.name, x)
            before = spent()
            command = [f"{ROOT}/bin/koopstream", "analyze", file.name, "--dt=1", "--json", *flags]
            output = subprocess.run(command, capture_output=True, check=True).stdout
            seconds = spent() - before
        found = json.loads(output)["statistics"][0]
        return Answer(found["mean"], 2 * found["mean_error"], round(found["start_time"]), seconds)

    return run


def pymbar(x: Floats) -> Answer:
    """Tries 100 starts. By default it tries every one, which takes a thousand times as long."""
    from pymbar import timeseries

    before = time.process_time()
    cut, _, independent = timeseries.detect_equilibration(x, nskip=len(x) // 100)
    mean, reach = x[cut:].mean(), 2 * x[cut:].std() / np.sqrt(independent)
    return Answer(mean, reach, cut, time.process_time() - before)


def kim_convergence(x: Floats) -> Answer:
    """The steps of its run_length_control on a finished series, with their defaults."""
    import kim_convergence as kim

    before = time.process_time()
    _, cut = kim.mser_m(x)
    more, inefficiency = kim.estimate_equilibration_length(x[cut:])
    rest, method = x[cut + more :], kim.UncorrelatedSamples()
    reach = method.ucl(rest, si=inefficiency)
    return Answer(method.mean, reach, cut + more, time.process_time() - before)


CONTENDERS = {
    "koopstream": in_memory,
    "`analyze --method exact --delays 1`": koopstream("--method", "exact", "--delays", "1"),
    "`analyze`": koopstream(),
    "pymbar": pymbar,
    "kim-convergence": kim_convergence,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--samples", type=int, default=100_000)
    args = parser.parse_args()
    logging.getLogger("pymbar").setLevel(logging.ERROR)
    print("| series | by | covered | interval, ± | samples cut | CPU ms |\n" + "|---" * 6 + "|")
    for family, (make, truth) in FAMILIES.items():
        series = make(np.random.default_rng(0), args.runs, args.samples)
        for name, contender in CONTENDERS.items():
            answers = [contender(x) for x in series]
            covered = sum(abs(a.mean - truth) <= a.reach for a in answers)
            reach, cut, seconds = np.median([(a.reach, a.cut, a.seconds) for a in answers], axis=0)
            cells = f"{covered} of {args.runs} | {reach:.2g} | {cut:,.0f} | {1e3 * seconds:,.1f}"
            print(f"| {family} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
