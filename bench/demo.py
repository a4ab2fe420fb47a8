"""Redraw a photo in few colors, beside scikit-learn, and then with each of kseed's starts."""

from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean
from time import perf_counter
from typing import Any, TypeVar

import numpy as np
import sklearn.cluster
import sklearn.datasets
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from PIL import Image

import kseed

Rows = NDArray[np.float32]
T = TypeVar("T")

N_COLORS = 64
N_SEEDS = 5
COLUMNS = "{:<18}{:>11}{:>10}{:>12}{:>13}{:>12}"
STARTS: dict[str, Callable[..., kseed.Seeding]] = {
    "k-means++": kseed.kmeans_plusplus,
    "greedy k-means++": partial(kseed.kmeans_plusplus, n_local_trials=None),
    "K-MC2": kseed.kmc2,
    "AFK-MC2": kseed.afkmc2,
    "k-means||": kseed.kmeans_parallel,
    "random": kseed.random_centers,
}


def timed(function: Callable[..., T], *args: object, **keywords: object) -> tuple[T, float]:
    """Return the result, and its milliseconds."""
    start = perf_counter()
    result = function(*args, **keywords)
    return result, 1e3 * (perf_counter() - start)


def default_fits(estimator: Any, X: Rows) -> tuple[Any, float, float]:
    """Return the first model, and the mean milliseconds and cost over the seeds."""
    fits = [timed(estimator(N_COLORS, random_state=seed).fit, X) for seed in range(N_SEEDS)]
    # scikit-learn's own inertia_ is summed in float32, which is too coarse to compare.
    costs = [kseed.cost(X, model.cluster_centers_) for model, _ in fits]
    return fits[0][0], fmean(time for _, time in fits), fmean(costs)


def show_result(photo: NDArray[np.uint8], X: Rows, picture: Path) -> None:
    ours, our_time, our_cost = default_fits(kseed.KMeans, X)
    _, their_time, their_cost = default_fits(sklearn.cluster.KMeans, X)
    change = our_cost / their_cost - 1
    print(
        f"kseed found {N_COLORS} colors for {len(X):,} pixels in {our_time:.0f} ms: "
        f"{their_time / our_time:.1f} times as fast as scikit-learn ({their_time:,.0f} ms),\n"
        f"with an error {abs(change):.1%} {'lower' if change <= 0 else 'higher'}. "
        f"Those are means over {N_SEEDS} seeds."
    )
    redrawn = ours.cluster_centers_.round().astype(np.uint8)[ours.labels_].reshape(photo.shape)
    picture.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.hstack([photo, redrawn])).save(picture)
    print(f"{picture} has the photo on the left, and in those colors on the right.", flush=True)


def show_starts(title: str, X: Rows) -> None:
    def show(name: str, seeding: str, total: float, fit: kseed.Clustering, earlier: int) -> None:
        distances = f"{(earlier + fit.n_distances) / 1e6:,.1f} M"
        error = f"{fit.inertia / len(X):,.1f}"
        print(COLUMNS.format(name, seeding, f"{total:.0f}", fit.n_iter, distances, error))

    print(f"\nOne fit from each start, of the photo's {title}: {len(X):,} rows of {X.shape[1]}.")
    print(COLUMNS.format("start", "seeding ms", "total ms", "iterations", "distances", "error"))
    fit, total = timed(kseed.kmeans, X, N_COLORS, random_state=0)
    show("default", "-", total, fit, 0)
    for name, start in STARTS.items():
        seeds, seeding = timed(start, X, N_COLORS, random_state=0)
        fit, refining = timed(kseed.lloyd, X, seeds.centers)
        show(name, f"{seeding:.1f}", seeding + refining, fit, seeds.n_distances)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/demo.png"), help="the picture")
    picture = parser.parse_args().out
    photo = sklearn.datasets.load_sample_image("china.jpg")
    X = photo.reshape(-1, 3).astype(np.float32)
    show_result(photo, X, picture)
    show_starts("pixels", X)
    patches = sliding_window_view(photo, (8, 8, 3))[::3, ::3]
    show_starts("8 x 8 patches", patches.reshape(-1, 8 * 8 * 3).astype(np.float32))
    print("\nThe error is a row's mean squared distance from its center.")
    info = kseed.build_info()
    print(f"kseed {info['version']}, instruction set {info['simd']}, threads {info['n_threads']}")


if __name__ == "__main__":
    main()
