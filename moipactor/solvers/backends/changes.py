"""What adapters have in common: they pass on only what differs from the last job."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from moipactor.model.form import Floats, Integers
from moipactor.solvers.backends.interface import Answer, Claim, Job

_NO_BOUND = 1e20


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


def continues(job: Job, interrupted: Job | None) -> bool:
    """Whether going on with a solve that ran out of time would answer this job too."""
    if interrupted is None or job.cutoff > interrupted.cutoff:
        return False
    fields = "costs", "lower", "upper", "row_lower", "row_upper", "gap", "effort", "delicate"
    if job.is_guess != interrupted.is_guess:
        return False
    return all(np.array_equal(getattr(job, f), getattr(interrupted, f)) for f in fields)


def answer_to(job: Job, claim: Claim, solutions: list[Floats], bound: float) -> Answer:
    """Return what a solver says, which may have looked past the job's cutoff."""
    if claim is Claim.OPTIMAL and job.costs @ solutions[-1] > job.cutoff:
        claim = Claim.EMPTY if bound > job.cutoff or not job.gap else Claim.FAILED
    if claim is Claim.EMPTY:
        return Answer(claim, tuple(solutions), job.cutoff)
    is_bound = claim in (Claim.OPTIMAL, Claim.OUT_OF_TIME) and bound > -_NO_BOUND
    return Answer(claim, tuple(solutions), min(bound, job.cutoff) if is_bound else -np.inf)


def conclusively(solve: Callable[[Job], Answer], job: Job) -> Answer:
    """Some solvers let a solution beyond the cutoff close the gap, and that proves nothing."""
    began, answer = time.monotonic(), solve(job)
    if answer.claim is Claim.FAILED and job.gap:
        left = max(0.0, job.seconds - (time.monotonic() - began))
        return solve(replace(job, gap=0.0, seconds=left))
    return answer
