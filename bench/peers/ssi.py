"""Runs pyOMA2's covariance-driven SSI, which then selects its modes by clustering.

It prints its time and its frequencies as JSON. The first of its two runs warms the libraries.
"""

import argparse
import json
import logging
import time

import numpy as np
from numpy.typing import NDArray
from pyoma2.algorithms import SSI
from pyoma2.algorithms.data.run_params import Clustering
from pyoma2.setup import SingleSetup


def identify(x: NDArray[np.float64], args: argparse.Namespace) -> list[float]:
    """Returns the angular frequencies of the modes selected."""
    ssi = SSI(name="ssi", method="cov", br=args.block_rows, ordmax=args.order, step=2)
    setup = SingleSetup(x, fs=1 / args.dt)
    setup.add_algorithms(ssi)
    setup.run_all()
    ssi.add_clustering(Clustering(name="modes", quick=args.clustering))
    ssi.run_clustering("modes")
    modes = ssi.result.clustering_results["modes"]
    return [float(w) for w in 2 * np.pi * modes.Fn * np.sqrt(1 - modes.Xi**2)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("block_rows", type=int)
    parser.add_argument("order", type=int)
    parser.add_argument("clustering", help="the name of one of pyOMA2's recipes")
    parser.add_argument("--dt", type=float, default=1)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    x = np.load(args.file)
    identify(x, args)
    start = time.perf_counter()
    omegas = identify(x, args)
    print(json.dumps({"seconds": time.perf_counter() - start, "omegas": omegas}))


if __name__ == "__main__":
    main()
