"""Passes over the subjects, a chunk at a time: on threads, or on dask for dask input."""

from itertools import pairwise

import numpy as np

from napari_odin.cohort.cohort import Stack
from napari_odin.cohort.progress import Progress, Steps
from napari_odin.passes.on_dask import on_dask, uses_dask
from napari_odin.passes.tally import Job, Running, Tally, Task, run
from napari_odin.passes.threads import in_threads


def scan(
    stack: Stack, chunk_size: int, stage: str, task: Task, *per_subject: np.ndarray
) -> Steps[Tally]:
    """Run the task on every chunk of subjects, and join what it returns."""
    n_subjects = stack.shape[0]
    chunks = [slice(*ends) for ends in pairwise([*range(0, n_subjects, chunk_size), n_subjects])]
    jobs = [Job(chunk, tuple(array[..., chunk] for array in per_subject)) for chunk in chunks]
    if uses_dask(stack):
        tallies = on_dask(stack, task, jobs)
    else:
        tallies = in_threads(lambda job: (run(task, stack[job.chunk], job.parts), job.size), jobs)
    running = Running(n_subjects)
    yield Progress(stage, 0, n_subjects)
    for tally, size in tallies:
        running.add(tally, size)
        yield Progress(stage, running.done, n_subjects)
    return running.tally
