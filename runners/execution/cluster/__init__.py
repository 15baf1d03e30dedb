"""The same sweep on Dask distributed. Each Dask thread supervises an isolated worker."""
