"""Train both quantizers of a faiss IndexIVFPQ with kseed, and hand them over."""

import faiss
import numpy as np

import kseed

D, LISTS, PARTS, BITS = 32, 64, 8, 8

rng = np.random.default_rng(0)
rows = (rng.normal(size=(20_100, 6)) @ rng.normal(size=(6, D))).astype(np.float32)
vectors, queries = rows[:20_000], rows[20_000:]

coarse = kseed.kmeans(vectors, LISTS, random_state=0)
residuals = vectors - coarse.centers[coarse.labels]
parts = residuals.reshape(len(residuals), PARTS, -1).transpose(1, 0, 2)  # a view
codebooks = kseed.kmeans_many(parts, 2**BITS, random_state=0)

quantizer = faiss.IndexFlatL2(D)
quantizer.add(coarse.centers)
index = faiss.IndexIVFPQ(quantizer, D, LISTS, PARTS, BITS)
faiss.copy_array_to_vector(codebooks.centers.ravel(), index.pq.centroids)
index.is_trained = True
index.precompute_table()
index.add(vectors)
index.nprobe = 8

same_codes = np.mean(index.pq.compute_codes(residuals) == codebooks.labels.T)
found, exact = index.search(queries, 10)[1], faiss.knn(queries, vectors, 1)[1]
recall = (found == exact).any(axis=1).mean()
assert same_codes > 0.999
print(f"Squared error a vector: {codebooks.inertia.sum() / len(vectors):.2f}")
print(f"The nearest vector is among the 10 found for {recall:.0%} of the queries.")
