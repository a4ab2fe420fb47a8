"""The large sets, computed from the photos and the dictionaries in some packages."""

import gzip
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from comparison.workloads import Array, Rows
from data_sets.packages import Packages
from data_sets.shipped import WORDLLAMA, embeddings

WALLPAPERS = ("mate-backgrounds", "plasma-workspace-wallpapers", "ukui-wallpapers")
# Parts of the names of photos that are also there at a larger size.
SMALLER_COPIES = ("1622x", "720x", "screenshot", "Elephants.", "Elephants_3840x2160.")
FEWEST_WORDS = 5
TEXTS_AT_ONCE = 10_000


def sift(packages: Packages) -> Array:
    import cv2

    # A low threshold finds features in soft photos too.
    finder = cv2.SIFT.create(60_000, contrastThreshold=0.01)
    of_photos = [
        finder.detectAndCompute(gray, None)[1] for gray in _photos(packages, cv2.IMREAD_GRAYSCALE)
    ]
    X = np.vstack([each for each in of_photos if each is not None]).astype(np.uint8)
    return np.random.default_rng(0).permutation(X)


def photo(packages: Packages) -> Array:
    import cv2

    (file,) = packages.debian(WALLPAPERS[0]).rglob("Elephants_5640x3172.jpg")
    return np.asarray(cv2.imread(file)).reshape(-1, 3)


def tiles(packages: Packages) -> Array:
    """Every other square of 4 by 4 pixels, in the order of the photos."""
    import cv2

    def squares(pixels: Array) -> Array:
        windows = sliding_window_view(pixels, (4, 4, 3))[::4, ::4]
        return windows.reshape(-1, 48)[::2]

    return np.vstack([squares(each) for each in _photos(packages, cv2.IMREAD_COLOR)])


def sentences(packages: Packages) -> Array:
    ids = _token_ids(packages)
    return _embedded(np.concatenate(ids), np.cumsum([0, *map(len, ids)]), embeddings(packages))


def phrases(packages: Packages) -> Array:
    """Runs of 8 tokens, from every other token on, in the first half of the embedding's columns."""
    runs = sliding_window_view(np.concatenate(_token_ids(packages)), 8)[::2][:4_000_000]
    return _embedded(runs.ravel(), np.arange(0, runs.size + 1, 8), embeddings(packages)[:, :128])


def tfidf(packages: Packages) -> Rows:
    from sklearn.feature_extraction.text import TfidfVectorizer

    weighting = TfidfVectorizer(stop_words="english", min_df=3, dtype=np.float32)
    return weighting.fit_transform(_definitions(packages))


def _photos(packages: Packages, mode: int) -> Iterator[Array]:
    import cv2
    from tqdm import tqdm

    files = {
        file.relative_to(folder): file
        for folder in map(packages.debian, WALLPAPERS)
        for file in folder.rglob("*.jpg")
        if not (file.is_symlink() or any(part in file.name for part in SMALLER_COPIES))
    }
    return (np.asarray(cv2.imread(files[name], mode)) for name in tqdm(sorted(files)))


def _token_ids(packages: Packages) -> list[list[int]]:
    from tokenizers import Tokenizer

    (settings,) = packages.python(WORDLLAMA).rglob("l2_supercat_tokenizer_config.json")
    encoded = Tokenizer.from_file(str(settings)).encode_batch(_definitions(packages), False, False)
    return [each.ids for each in encoded]


def _embedded(tokens: Array, starts: Array, of_tokens: Array) -> Array:
    """Return the direction of the sum of each text's token embeddings."""
    from scipy.sparse import csr_array
    from tqdm import trange

    counts = csr_array((np.ones(len(tokens)), tokens, starts), (len(starts) - 1, len(of_tokens)))
    of_tokens = of_tokens.astype(np.float64)
    X = np.empty((counts.shape[0], of_tokens.shape[1]), np.float16)
    for first in trange(0, len(X), TEXTS_AT_ONCE):
        sums = counts[first : first + TEXTS_AT_ONCE] @ of_tokens
        X[first : first + TEXTS_AT_ONCE] = sums / np.sqrt((sums**2).sum(axis=1))[:, None]
    return X


@cache  # three sets are made of them
def _definitions(packages: Packages) -> list[str]:
    gcide, wordnet = packages.debian("dict-gcide"), packages.debian("wordnet-base")
    as_words = (text.split() for text in (*_paragraphs(gcide), *_glosses(wordnet)))
    return [" ".join(words) for words in as_words if len(words) >= FEWEST_WORDS]


def _paragraphs(gcide: Path) -> Iterator[str]:
    sources, pronunciations, braces = r"\[[^]]*]", r"\\[^\\]*\\", "[{}]"
    markup = re.compile(f"{sources}|{pronunciations}|{braces}")
    book = gzip.decompress(next(gcide.rglob("gcide.dict.dz")).read_bytes())
    for paragraph in book.decode(errors="ignore").split("\n\n"):
        yield markup.sub(" ", paragraph)


def _glosses(wordnet: Path) -> Iterator[str]:
    for part_of_speech in ("adj", "adv", "noun", "verb"):
        synsets = next(wordnet.rglob(f"data.{part_of_speech}")).read_text(encoding="utf-8")
        yield from re.findall(r"^.*? \| (.*)$", synsets, re.MULTILINE)
