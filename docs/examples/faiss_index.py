"""Build a faiss inverted-file index on kseed's centers, in place of faiss's own training."""

import faiss
import numpy as np

import kseed

rng = np.random.default_rng(0)
topics = rng.normal(size=(200, 64))
rows = (topics[rng.integers(200, size=20_100)] + rng.normal(size=(20_100, 64))).astype(np.float32)
vectors, queries = rows[:20_000], rows[20_000:]

centers = kseed.kmeans(vectors, 256, random_state=0).centers

# An index whose quantizer already holds its centers counts as trained.
quantizer = faiss.IndexFlatL2(64)
quantizer.add(centers)
index = faiss.IndexIVFFlat(quantizer, 64, len(centers))
index.add(vectors)
index.nprobe = 4

found = index.search(queries, 10)[1]
exact = faiss.knn(queries, vectors, 10)[1]
recall = np.mean([np.isin(true, given) for true, given in zip(exact, found, strict=True)])
print(f"Recall at 10, from {index.nprobe} of {index.nlist} lists: {recall:.3f}")
