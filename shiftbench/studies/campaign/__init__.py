"""Runs scenarios over many variations, on local cores or a Dask cluster."""
