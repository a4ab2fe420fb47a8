"""Store a layer's weights in 4 bits, with the best 16 levels for each row.

An error in a weight matters by how large its input tends to be, so that is its importance.
"""

import numpy as np

import kseed

rng = np.random.default_rng(0)
layer = rng.standard_t(5, size=(256, 1024)).astype(np.float32)  # a torch Parameter will do too
inputs = rng.normal(size=(500, 1024)) * rng.lognormal(size=1024)
importance = (inputs**2).mean(axis=0)

errors = {}
for name, weights in ("equal", None), ("by importance", importance):
    fits = kseed.kmeans_many(layer[:, :, None], 16, sample_weight=weights)
    levels, codes = fits.centers[:, :, 0], fits.labels.astype(np.uint8)
    packed = codes[:, ::2] << 4 | codes[:, 1::2]

    unpacked = np.stack([packed >> 4, packed & 15], axis=2).reshape(layer.shape)
    restored = np.take_along_axis(levels, unpacked, axis=1)
    errors[name] = np.linalg.norm(inputs @ (restored - layer).T) / np.linalg.norm(inputs @ layer.T)
    print(f"{name}: {packed.nbytes + levels.nbytes:,} bytes, outputs off by {errors[name]:.1%}")
assert errors["by importance"] < errors["equal"]
