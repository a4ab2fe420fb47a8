"""Build a faiss index of 65,536 lists, which finds a vector's list through an HNSW graph."""

import faiss
import numpy as np

import kseed

N_LISTS, D = 65_536, 32

rng = np.random.default_rng(0)
rows = (rng.normal(size=(1_000_100, 12)) @ rng.normal(size=(12, D))).astype(np.float32)
vectors, queries = rows[:-100], rows[-100:]

# The index assigns the vectors itself, so the fit need not label them.
centers = kseed.kmeans(vectors, N_LISTS, compute_labels=False, random_state=0).centers

quantizer = faiss.IndexHNSWFlat(D, 32)
quantizer.add(centers)
index = faiss.IndexIVFFlat(quantizer, D, N_LISTS)
index.add(vectors)
index.nprobe = 32
quantizer.hnsw.efSearch = 2 * index.nprobe  # the graph must find at least that many lists

found = index.search(queries, 10)[1]
exact = faiss.knn(queries, vectors, 10)[1]
recall = np.mean([np.isin(true, given) for true, given in zip(exact, found, strict=True)])
print(f"Recall at 10, from {index.nprobe} of {index.nlist:,} lists: {recall:.3f}")
print(f"Imbalance factor: {index.invlists.imbalance_factor():.2f}")
