"""Runs one peer on one input, and prints its time and its frequencies as JSON.

The clock starts once the libraries are loaded and warm, and the samples are in memory.
"""

import argparse
import json
import logging
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[Any]
# A method takes samples, delays and a rank, and returns eigenvalues.
Method = Callable[[Array, int, int], Array]


def hankel(x: Array, delays: int) -> Array:
    """Returns H, of which X is all columns but the last and Y all but the first."""
    return sliding_window_view(x, delays + 1)


def pydmd(x: Array, delays: int, rank: int) -> Array:
    """PyDMD on the paper's tall H, which it fits faster than the wide one of HankelDMD."""
    from pydmd import DMD

    return np.asarray(DMD(svd_rank=rank).fit(hankel(x, delays)).eigs)


def qr(x: Array, delays: int, rank: int) -> Array:
    """DMD on the triangle of H = QR, which is as accurate as DMD on H."""
    r = np.asarray(np.linalg.qr(hankel(x, delays), mode="r"))
    u, s, vt = np.linalg.svd(r[:, :-1], full_matrices=False)
    return np.linalg.eig(u[:, :rank].T @ r[:, 1:] @ (vt[:rank].T / s[:rank])).eigenvalues


def fast_length(least: int) -> int:
    """Returns the first length from least on that has no prime factor above 5."""
    odd = [3**i * 5**j for i in range(5) for j in range(5)]
    return int(min(k << (-(-least // k) - 1).bit_length() for k in odd))


def correlate(x: Array, delays: int) -> Array:
    """Returns Σ x[i]·x[i+j] for each j up to delays, by one FFT."""
    size = fast_length(len(x) + delays)
    z = np.fft.rfft(x, size)
    return np.fft.irfft(z.real**2 + z.imag**2, size)[: delays + 1]


def correlate_blocks(x: Array, delays: int) -> Array:
    """Is correlate by many short FFTs, which stay in the cache."""
    size = max(4096, 1 << (4 * delays).bit_length())
    hop = size - delays
    padded = np.concatenate([x, np.zeros(size - 1)])
    wide = sliding_window_view(padded, size)[::hop]
    product = np.einsum("ij,ij->j", np.fft.rfft(wide[:, :hop], size).conj(), np.fft.rfft(wide))
    return np.fft.irfft(product)[: delays + 1]


def gram(lag_sums: Callable[[Array, int], Array], x: Array, delays: int, rank: int) -> Array:
    """DMD on HᵀH in float64. Singular values under 1e-8 of the largest are lost in it."""
    rows, tail = len(x) - delays, np.append(x[-delays:], 0)
    g = np.zeros((delays + 1, delays + 1))
    g[0] = lag_sums(x, delays) - np.correlate(tail, tail, "full")[delays:]
    for i in range(delays):
        g[i + 1, i + 1 :] = g[i, i:-1] - x[i] * x[i:delays] + x[rows + i] * x[rows + i :]
    g += np.triu(g, 1).T
    squares, v = np.linalg.eigh(g[:-1, :-1])
    rank = min(rank, int(np.sum(squares > 1e-16 * squares[-1])))
    whitened = v[:, -rank:] / np.sqrt(squares[-rank:])
    return np.linalg.eig(whitened.T @ g[:-1, 1:] @ whitened).eigenvalues


def odmd(x: Array, delays: int) -> tuple[float, Array]:
    """Returns the time of odmd's updates alone, one a sample, and its eigenvalues."""
    from odmd import OnlineDMD

    states, first = sliding_window_view(x, delays), 2 * delays
    model = OnlineDMD(delays, 1.0)
    model.initialize(states[:first].T, states[1 : first + 1].T)
    start = time.perf_counter()
    for k in range(first, len(states) - 1):
        model.update(states[k], states[k + 1])
    each = (time.perf_counter() - start) / (len(states) - 1 - first)
    return each * len(x), model.computemodes()[0]


METHODS: dict[str, Method] = {
    "pydmd": pydmd,
    "qr": qr,
    "gram": partial(gram, correlate),
    "gram-blocks": partial(gram, correlate_blocks),
}


def measure(args: argparse.Namespace) -> tuple[float, Array]:
    """Returns the seconds that the peer took, and its eigenvalues."""
    if args.peer == "loadtxt":
        start = time.perf_counter()
        np.loadtxt(args.file, delimiter=",", skiprows=1)
        return time.perf_counter() - start, np.empty(0)
    if args.column:
        x = np.genfromtxt(args.file, delimiter=",", names=True)[args.column]
    else:
        x = np.load(args.file)
    x = np.ascontiguousarray(x[: args.samples])
    if args.peer == "odmd":
        return odmd(x, args.delays)
    method = METHODS[args.peer]
    method(x[:1000], 100, 2)
    start = time.perf_counter()
    eigenvalues = method(x, args.delays, args.rank)
    return time.perf_counter() - start, eigenvalues


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=[*METHODS, "odmd", "loadtxt"])
    parser.add_argument("file")
    parser.add_argument("--column")
    parser.add_argument("--samples", type=int)
    parser.add_argument("--delays", type=int, default=128)
    parser.add_argument("--rank", type=int, default=4)
    parser.add_argument("--dt", type=float, default=1)
    args = parser.parse_args()
    # PyDMD warns of the condition number of any Hankel matrix that has little noise.
    warnings.filterwarnings("ignore", "Input data condition number")
    logging.disable(logging.WARNING)
    seconds, eigenvalues = measure(args)
    omegas = np.angle(eigenvalues[eigenvalues.imag > 0]) / args.dt
    print(json.dumps({"seconds": seconds, "omegas": omegas.tolist()}))


if __name__ == "__main__":
    main()
