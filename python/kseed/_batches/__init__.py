"""`Batches`: rows that are read anew in each pass."""
