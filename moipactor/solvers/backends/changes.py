"""What differs from one job to the next. Adapters pass on only that."""

from dataclasses import replace

import numpy as np

from moipactor.model.form import Integers
from moipactor.solvers.backends.interface import Job


def changed(job: Job, last: Job | None, *fields: str) -> Integers:
    """Return the columns or rows that are new, or differ in one of the named arrays."""
    differs = np.ones(len(getattr(job, fields[0])), bool)
    if last is not None:
        known = len(getattr(last, fields[0]))
        differs[:known] = False
        for field in fields:
            differs[:known] |= getattr(job, field)[:known] != getattr(last, field)
    return np.flatnonzero(differs)


def with_rows(job: Job | None, count: int) -> Job | None:
    """Return what still holds of the last job once only its first rows are left."""
    return job and replace(job, row_lower=job.row_lower[:count], row_upper=job.row_upper[:count])
