"""Where the lines' jobs run: in this process, on the local cores, or on a Dask cluster."""
