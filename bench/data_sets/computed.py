"""The large sets, computed from the photos and the dictionaries in some packages."""

import gzip
import re
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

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
    from tqdm import tqdm

    photos = {
        file.relative_to(folder): file
        for folder in map(packages.debian, WALLPAPERS)
        for file in folder.rglob("*.jpg")
        if not (file.is_symlink() or any(part in file.name for part in SMALLER_COPIES))
    }
    # A low threshold finds features in soft photos too.
    finder = cv2.SIFT.create(60_000, contrastThreshold=0.01)
    grays = (cv2.imread(photos[name], cv2.IMREAD_GRAYSCALE) for name in tqdm(sorted(photos)))
    of_photos = [finder.detectAndCompute(gray, None)[1] for gray in grays]
    X = np.vstack([each for each in of_photos if each is not None]).astype(np.uint8)
    return np.random.default_rng(0).permutation(X)


def sentences(packages: Packages) -> Array:
    """The direction of the sum of each definition's token embeddings."""
    from scipy.sparse import csr_array
    from tokenizers import Tokenizer
    from tqdm import tqdm

    (settings,) = packages.python(WORDLLAMA).rglob("l2_supercat_tokenizer_config.json")
    tokenizer, texts = Tokenizer.from_file(str(settings)), _definitions(packages)
    of_tokens = embeddings(packages).astype(np.float64)
    X = np.empty((len(texts), of_tokens.shape[1]), np.float16)
    for first, end in tqdm(list(pairwise([*range(0, len(texts), TEXTS_AT_ONCE), len(texts)]))):
        ids = [each.ids for each in tokenizer.encode_batch(texts[first:end], False, False)]
        tokens, starts = np.concatenate(ids), np.cumsum([0, *map(len, ids)])
        counts = csr_array((np.ones(len(tokens)), tokens, starts), (len(ids), len(of_tokens)))
        sums = counts @ of_tokens
        X[first:end] = sums / np.sqrt((sums**2).sum(axis=1))[:, None]
    return X


def tfidf(packages: Packages) -> Rows:
    from sklearn.feature_extraction.text import TfidfVectorizer

    weighting = TfidfVectorizer(stop_words="english", min_df=3, dtype=np.float32)
    return weighting.fit_transform(_definitions(packages))


@cache  # two sets are made of them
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
