"""Makes the fields of the benchmark, fits PyDMD to them, and streams the largest."""

import argparse
import json
import os
import re
import subprocess
import tempfile
import time
import warnings
from pathlib import Path
from typing import IO

import numpy as np
from fields import OMEGAS, RANK, STEP


def write_field(out: IO[bytes], points: int, count: int, noise: float = 0) -> None:
    """Writes a .npy of a mean and ten waves that travel over a plane, the k-th of size 1/k."""
    x, y = np.meshgrid(np.linspace(0, 20, points // 200), np.linspace(-3, 3, 200), indexing="ij")
    waves = [np.exp(-(y**2) * k / 4 - 1j * k * x).ravel() / k for k in range(1, len(OMEGAS) + 1)]
    shapes = np.array([np.ones(points), *(w.real for w in waves), *(-w.imag for w in waves)])
    angles = np.outer(STEP * np.arange(count), OMEGAS)
    series = np.c_[np.ones(count), np.cos(angles), np.sin(angles)]
    # Each snapshot's noise is another stretch of one long sequence.
    hiss = noise * np.random.default_rng(0).standard_normal(points + count)
    header = {"descr": "<f8", "fortran_order": False, "shape": (count, *x.shape)}
    np.lib.format.write_array_header_1_0(out, header)
    for start in range(0, count, 8):
        for k, snapshot in enumerate(series[start : start + 8] @ shapes, start):
            out.write((snapshot + hiss[k : k + points]).data)


def write(args: argparse.Namespace) -> None:
    with args.file.open("wb") as out:
        write_field(out, args.points, args.count)


def fit(args: argparse.Namespace) -> None:
    """Times PyDMD's DMD, and gives the worst distance of a shape of ours from one of its own."""
    from pydmd import DMD

    field = np.load(args.file)
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    dmd = DMD(svd_rank=RANK).fit(field.reshape(len(field), -1).T)
    seconds = time.perf_counter() - start
    theirs = dmd.modes / np.linalg.norm(dmd.modes, axis=0)
    distances = []
    for shape in np.load(args.shapes):
        ours = shape.ravel() / np.linalg.norm(shape)
        overlaps = ours @ theirs.conj()
        nearest = np.argmax(abs(overlaps))
        distances.append(np.linalg.norm(ours - overlaps[nearest] * theirs[:, nearest]))
    omegas = (np.angle(dmd.eigs) / STEP).tolist()
    print(json.dumps({"seconds": seconds, "omegas": omegas, "distances": distances}))


def peak_bytes(process: subprocess.Popen[bytes]) -> int:
    """Waits for a process that must succeed, and returns its peak resident memory."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{process.args!r} ended with status {process.returncode}")
    return usage.ru_maxrss * 1024


def pipe(args: argparse.Namespace, *words: str) -> dict[str, object]:
    """Pipes a field into a command, and returns its last spectrum and its memory."""
    command = [str(args.bin / "koopstream"), *words, "-", "--dt", str(STEP), "--json"]
    with tempfile.TemporaryFile() as out:
        client = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=out)
        assert client.stdin
        with client.stdin:
            write_field(client.stdin, args.points, args.count, args.noise)
        memory = peak_bytes(client)
        out.seek(0)
        return {**json.loads(out.readlines()[-1]), "bytes": memory}


def analyze(args: argparse.Namespace) -> None:
    print(json.dumps(pipe(args, "analyze")))


def stream(args: argparse.Namespace) -> None:
    """Does the same through a server with a store, and gives the server's memory."""
    with tempfile.TemporaryDirectory() as store:
        command = [str(args.bin / "koopstreamd"), "--listen", "127.0.0.1:0", "--http", "off"]
        command += ["--data-dir", store, "--exit-on-stdin-close"]
        server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert server.stdin
        assert server.stdout
        with server.stdin:
            address = re.findall(r"grpc=(\S+)", server.stdout.readline().decode())[0]
            result = pipe(args, "stream", "--server", address, "--session", "field")
        print(json.dumps({**result, "bytes": peak_bytes(server)}))


def main() -> None:
    jobs = {job.__name__: job for job in (write, fit, analyze, stream)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=jobs)
    for name in ("--file", "--shapes", "--bin"):
        parser.add_argument(name, type=Path)
    for name in ("--points", "--count"):
        parser.add_argument(name, type=int)
    parser.add_argument("--noise", type=float, default=0, help="makes a piped field's rank full")
    args = parser.parse_args()
    jobs[args.job](args)


if __name__ == "__main__":
    main()
