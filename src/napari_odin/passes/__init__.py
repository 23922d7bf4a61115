"""Work on a stack a chunk of subjects at a time, on threads or on dask."""
