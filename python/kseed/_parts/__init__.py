"""One fit over parts of X that can be read again. Dask and `Batches` each run its passes."""
