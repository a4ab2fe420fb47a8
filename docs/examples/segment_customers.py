"""Segment customers, name the segments by typical rows, and keep their ids a month later."""

import numpy as np
import pandas as pd
from matplotlib import pyplot
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import kseed

random = np.random.default_rng(0)
kinds = random.choice(4, 10_000, p=[0.4, 0.3, 0.2, 0.1])


def one_month(growth: float) -> pd.DataFrame:
    """Make up four kinds of customer. One value in 50 is missing."""
    typical = np.array([[2, 20, 60, 2], [12, 25, 4, 3], [3, 220, 25, 12], [20, 150, 2, 30]])
    values = growth * typical[kinds] * random.lognormal(0, 0.3, (len(kinds), 4))
    frame = pd.DataFrame(values.round(), columns=["orders", "basket", "days idle", "products"])
    return frame.mask(random.random(frame.shape) < 0.02)


january, february = one_month(1), one_month(1.05)

# Amounts are skewed and have different units, so take logarithms and scale them.
steps = SimpleImputer(strategy="median"), FunctionTransformer(np.log1p), StandardScaler()
prepare = make_pipeline(*steps).set_output(transform="pandas")
X = prepare.fit_transform(january)

choice = kseed.choose_k(X, range(2, 11), score="silhouette", random_state=0)
fit = choice.clustering
print(choice)
figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.plot(choice.ks, choice.scores, marker="o")
left.set(xlabel="number of clusters", ylabel="mean silhouette")
kseed.plot.silhouette(X, fit.labels, ax=right)
figure.savefig("segments.png")

indices, _ = kseed.representatives(X, fit.centers, n_rows=3)
for segment, rows in enumerate(indices):
    print(f"\nsegment {segment}: {np.mean(fit.labels == segment):.0%} of the customers")
    print(january.iloc[rows[rows >= 0]])

# January's scaling keeps the old centers meaningful. A fit that starts at them keeps their ids.
X_next = prepare.transform(february)
continued = kseed.kmeans(X_next, choice.best_k, init=fit.centers)

# A fresh fit numbers its clusters anew. Equal sizes give each new center an old one of its own.
fresh = kseed.kmeans(X_next, choice.best_k, random_state=1)
old_ids, _ = kseed.balanced_assign(fresh.centers, fit.centers)
matched = old_ids[fresh.labels]

print(f"\nsame segment, from the old centers: {np.mean(continued.labels == fit.labels):.0%}")
print(f"same segment, by a fresh fit that is matched: {np.mean(matched == fit.labels):.0%}")
