"""Give each item a code of three levels, as semantic IDs have. Each level clusters what is left.

Size limits keep any one value from taking too many items, which would make codes collide.
"""

import numpy as np

import kseed

LEVELS, VALUES = 3, 32

rng = np.random.default_rng(0)
topics = 3 * rng.normal(size=(40, 16))
spreads = rng.lognormal(size=(40, 1))
topic = np.minimum(rng.geometric(0.15, size=5000), 40) - 1
items = topics[topic] + spreads[topic] * rng.normal(size=(5000, 16))

collisions = {}
for name, size_max in ("no limit", len(items)), ("limited", 1.1 * len(items) // VALUES):
    residuals, codes = items, []
    for _ in range(LEVELS):
        fit = kseed.balanced_kmeans(residuals, VALUES, size_max=size_max, random_state=0)
        residuals = residuals - fit.centers[fit.labels]
        codes.append(fit.labels)
    collisions[name] = len(items) - len(np.unique(np.column_stack(codes), axis=0))
    error = (residuals**2).sum(axis=1).mean()
    print(f"{name}: {collisions[name]} items repeat an earlier code; squared error {error:.1f}")
assert collisions["limited"] < collisions["no limit"]
