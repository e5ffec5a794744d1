"""`reprocess`: an archive is cut by time, its parts run on Dask, and are merged in order."""
