"""A folder with a file NAME.npz for each set, filled as sets are asked for."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Container
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from comparison.terminal import say
from comparison.workloads import Rows, set_file
from data_sets import computed, shipped
from data_sets.packages import Packages, Unavailable

MAKERS: dict[str, Callable[[Packages], Rows]] = {
    "cities": shipped.cities,
    "embeddings": shipped.embeddings,
    "fashion": shipped.fashion,
    "kdd04": shipped.kdd04,
    "letter": shipped.letter,
    "spambase": shipped.spambase,
    "vocabulary": shipped.vocabulary,
    "weights": shipped.weights,
    "photo": computed.photo,
    "phrases": computed.phrases,
    "tiles": computed.tiles,
    "sentences": computed.sentences,
    "sift": computed.sift,
    "tfidf": computed.tfidf,
}


def add_source_options(parser: ArgumentParser) -> Callable[..., object]:
    """Add the ways to do without the cache. Return what adds another that excludes them."""
    source = parser.add_mutually_exclusive_group().add_argument
    source(
        "--data", type=Path, metavar="FOLDER", help="has SET.npz (default: a cache, filled here)"
    )
    source("--generated", action="store_true", help="generated rows in the shapes of the sets")
    return source


def locate(
    options: Namespace, names: list[str], optional: Container[str] = ()
) -> tuple[Path | None, set[str]]:
    """Return the folder that those options choose, and which of the sets it has.

    Generated rows have no folder. A folder of the user's must have all but the optional sets.
    """
    if options.generated:
        return None, set(names)
    if not options.data:
        return cache_folder(), obtain(names, cache_folder())
    missing = _missing(names, options.data)
    for name, file in missing.items():
        if name not in optional:
            sys.exit(f"{Path(sys.argv[0]).name}: there is no file {file}")
    return options.data, set(names).difference(missing)


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "kseed").absolute()


def obtain(names: list[str], folder: Path) -> set[str]:
    """Add the sets that the folder lacks. Return those that it then has, and name the others."""
    missing = _missing(names, folder)
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder) as scratch:
        packages = Packages(Path(scratch))
        for number, (name, file) in enumerate(missing.items(), 1):
            try:
                if name not in MAKERS:
                    raise Unavailable("no package ships it")
                say(f"Getting {name} ({number} of {len(missing)}) into {folder}")
                # An interruption must leave no half of a file.
                _save(MAKERS[name](packages), Path(scratch, "draft.npz")).replace(file)
            except (Unavailable, ImportError) as error:
                say(f"Skipping {name}: {error}. docs/data.md says how to make {file}.")
    return set(names).difference(_missing(names, folder))


def _missing(names: list[str], folder: Path) -> dict[str, Path]:
    return {name: file for name in names if not (file := set_file(folder, name)).is_file()}


def _save(X: Rows, file: Path) -> Path:
    if isinstance(X, np.ndarray):
        np.savez(file, X=X)
    else:
        from scipy.sparse import save_npz

        save_npz(file, X)
    return file
