"""Find speech units in features that lie in one .npy file for each recording."""

import tempfile
from pathlib import Path

import numpy as np

import kseed

with tempfile.TemporaryDirectory() as folder:
    rng = np.random.default_rng(0)
    sounds = 3 * rng.normal(size=(50, 39))
    for number in range(200):
        spoken = rng.integers(50, size=rng.integers(100, 400))
        features = sounds[spoken] + rng.normal(size=(len(spoken), 39))
        np.save(Path(folder, f"{number:04}.npy"), features.astype(np.float16))

    paths = sorted(Path(folder).glob("*.npy"))
    X = kseed.Shards(paths)  # mapped, not loaded
    model = kseed.KMeans(50, random_state=0).fit(X)

    units = model.predict(np.load(paths[0]))
    assert (units == model.labels_[: len(units)]).all()
    print(f"{X.shape[0]:,} frames in {len(paths)} files; the first begins {units[:8]}")
