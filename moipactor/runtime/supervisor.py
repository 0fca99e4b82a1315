"""One run from a problem to its result: prepare, resume, coordinate, conclude.

Once a plan is found, no failure loses it: the result is partial and gives the reason.
"""

import logging
import math
from contextlib import AbstractAsyncContextManager, ExitStack, closing
from dataclasses import asdict, replace
from typing import Any

import anyio

from moipactor import algorithms
from moipactor.algorithms.protocol import Setup
from moipactor.errors import InputError, MoipactorError
from moipactor.model.front import Status
from moipactor.model.problem import Problem
from moipactor.model.reduction import Reduction, reduce
from moipactor.result import Result
from moipactor.runtime.background import Brief, Counts, Run
from moipactor.runtime.conclusion import Concluder, Conclusion
from moipactor.runtime.coordinator import (
    Cluster,
    Coordinator,
    Ending,
    Finished,
    Satisfied,
    Unfinished,
)
from moipactor.runtime.dispatcher import Dispatcher
from moipactor.runtime.errands import Aims, Errands
from moipactor.runtime.ledger import Ledger
from moipactor.runtime.local import open_local
from moipactor.runtime.overseer import Overseer
from moipactor.runtime.process import WorkerProcess
from moipactor.runtime.wire import Welcome
from moipactor.runtime.work import Load, Refused, Unbounded, pack_form
from moipactor.solvers.backends import borrows_cores
from moipactor.terms.messages import Message
from moipactor.terms.space import Point, Vector

logger = logging.getLogger(__name__)

COUNTING_SECONDS = 0.2

_SMALL_MODEL = 20_000  # coefficients
_CONCLUDING_SHARE, _LEAST_CONCLUDING, _MOST_CONCLUDING = 0.05, 0.1, 5.0
"""The seconds for the last gap: a share of the run's, within these limits."""


class Supervisor:
    """The inside of a `Run`. Everything here happens in the run's own thread."""

    def __init__(self, run: Run, brief: Brief, workers: list[WorkerProcess]) -> None:
        self._run = run
        self._brief = brief
        self._options = brief.options
        self._workers = workers
        self._problem: Problem | None = None
        self._reduction: Reduction | None = None
        self._dispatcher: Dispatcher | None = None
        self._ledger: Ledger | None = None
        self._aims = Aims()
        self._ending: Ending | None = None
        self._stop_reason = ""
        self._published = self._resumed = 0
        self._streamed: set[Vector] = set()

    @property
    def _time_limit(self) -> float:
        return float(self._options.time_limit or math.inf)

    def result(self) -> Result:
        try:
            anyio.run(self._supervise)
        except Exception as errors:
            error = errors
            while isinstance(error, ExceptionGroup):
                error = error.exceptions[0]
            has_plans = self._ledger is not None and self._ledger.has_plans
            if isinstance(error, InputError) or not (self._ending or has_plans):
                raise error from error.__cause__
            logger.debug("the run failed", exc_info=error)
            reason = error if isinstance(error, MoipactorError) else f"internal error: {error!r}"
            self._ending = self._ending or Unfinished(str(reason))
        return self._conclude(self._ending or Unfinished(self._stop_reason))

    async def _supervise(self) -> None:
        # A stop cancels the preparation or the search, but never the closing of the cluster.
        self._stoppable = anyio.CancelScope()
        async with anyio.create_task_group() as group:
            group.start_soon(self._await_stop)
            with self._stoppable, ExitStack() as files:
                reduction = await anyio.to_thread.run_sync(self._prepare, abandon_on_cancel=True)
                await self._search(reduction, files)
            group.cancel_scope.cancel()

    async def _await_stop(self) -> None:
        limit = self._time_limit
        with anyio.move_on_after(limit - self._run.seconds) as timer:
            await anyio.wait_readable(self._run.inner_end)
        timed_out = timer.cancelled_caught
        reason = f"the time limit of {limit:g} s was reached" if timed_out else "interrupted"
        self._stop_reason = reason
        self._stoppable.cancel()

    def _prepare(self) -> Reduction:
        """Do what may take long and cannot be interrupted. A stop abandons it."""
        options, fingerprint = self._options, None
        self._problem = self._brief.load_problem()
        if options.checkpoint is not None:
            from moipactor.runtime.checkpoint import stored_fingerprint

            fingerprint = stored_fingerprint(options.checkpoint)
        return reduce(self._problem, options.bound, options.resolution, fingerprint)

    async def _search(self, reduction: Reduction, files: ExitStack) -> None:
        options, self._reduction = self._options, reduction
        algorithm = algorithms.load(options.algorithm)
        setup = self._setup(reduction, options.local_workers)
        director = algorithm.director(setup, None)  # refuses a bad set-up before a file is made
        self._aims = aims = self._aims_for(reduction)
        self._dispatcher = dispatcher = Dispatcher(director)
        self._ledger = ledger = Ledger(setup, dispatcher, reduction.form, reduction.hidden)
        saved: Message | None = None
        saver = None
        if options.checkpoint is not None:
            from moipactor.runtime.checkpoint import Checkpoint
            from moipactor.runtime.saving import Saver, saved_search

            checkpoint = Checkpoint(options.checkpoint, reduction.fingerprint, options.algorithm)
            files.enter_context(closing(checkpoint))
            if (state := saved_search(checkpoint)) is not None:
                saved = state.director
                dispatcher.director = algorithm.director(setup, saved)
                points = checkpoint.points
                if options.resolution and reduction.form.counted.any():
                    from moipactor.solvers.polish import Polisher

                    # The first release saved its points unpolished.
                    points = list(map(Polisher(reduction.form).proven, points))
                dispatcher.accept(points, state.certified)
                ledger.record(state.findings)
                self._publish()
                self._resumed = len(dispatcher.points)
                logger.info("resuming from %s with %d points", checkpoint.name, self._resumed)
            saver = Saver(checkpoint, dispatcher, ledger)
        if dispatcher.director.finished:
            self._ending = Finished()
            return
        async with self._open_cluster() as cluster, anyio.create_task_group() as chores:
            if (actual := self._setup(reduction, cluster.slots)) != setup:
                setup, dispatcher.director = actual, algorithm.director(actual, saved)
            load = Load(pack_form(reduction.form), options.solver, options.solver_threads)
            welcome = Welcome(options.algorithm, setup, load)
            errands = Errands(setup, dispatcher, ledger, aims)
            overseer = Overseer(ledger, errands, aims, lambda: self._run.seconds)
            coordinator = Coordinator(cluster, dispatcher, welcome, self._publish, overseer)
            chores.start_soon(self._keep_counting, dispatcher, overseer)
            if saver is not None:
                chores.start_soon(saver.keep_saving)
            with anyio.CancelScope() as self._stoppable:
                self._ending = await coordinator.run()
            chores.cancel_scope.cancel()
        if saver is not None:
            saver.save_now()

    def _aims_for(self, reduction: Reduction) -> Aims:
        options = self._options
        gap = options.gap_share
        if gap is None:
            gap = reduction.default_gap if options.points is None else 0.0
        return Aims(
            gap=gap,
            points=options.points,
            is_gap_stated=options.gap is not None,
            may_replace_search=gap is not None or options.algorithm == "zones",
            time_limit=self._time_limit,
            is_finite=reduction.default_gap is None,
            is_small=len(reduction.form.coefficient) < _SMALL_MODEL,
            borrows_cores=borrows_cores(options.solver),
        )

    def _setup(self, reduction: Reduction, workers: int) -> Setup:
        assert self._problem is not None
        names = self._problem.objective_names
        workers = 1 if self._options.algorithm == "aira" else max(1, workers)
        permutations = self._options.permutation_indices(names)
        lower, is_saved = reduction.lower, self._options.checkpoint is not None
        return Setup(len(names), workers, lower, reduction.resolution, permutations, is_saved)

    def _open_cluster(self) -> AbstractAsyncContextManager[Cluster]:
        if self._options.transport == "inproc":
            return open_local(self._workers)
        return self._brief.open_cluster(self._options, self._workers)

    async def _keep_counting(self, dispatcher: Dispatcher, overseer: Overseer) -> None:
        while True:
            latest, points = overseer.latest, len(dispatcher.points)
            self._run.counts = Counts(
                points=points,
                plans=max(points, len(latest.plans) if latest else 0),
                gap=latest.gap if latest else math.inf,
                open_regions=dispatcher.director.open_regions,
                solves=sum(slot.solves + slot.survey_solves for slot in dispatcher.slots),
            )
            if latest and self._streams_plans:
                self._stream(latest.plans)
            await anyio.sleep(COUNTING_SECONDS)

    @property
    def _streams_plans(self) -> bool:
        aims = self._aims
        return self._brief.is_streamed and aims.gap is not None and aims.points is None

    def _stream(self, plans: list[Point]) -> None:
        assert self._reduction is not None
        assert self._ledger is not None
        pairs = self._reduction.pairs(plan for plan in plans if plan.values not in self._streamed)
        self._streamed.update(plan.values for plan in plans)
        proven = self._ledger.are_proven([plan for plan, _ in pairs]).tolist()
        shown = zip(pairs, proven, strict=True)
        self._run.add_points([replace(plan, proven=is_so) for (_, plan), is_so in shown])

    def _publish(self, last: bool = False) -> None:
        """Hand an exact run's new points to its owner, once no later point can put them out."""
        if self._reduction is None or self._dispatcher is None or self._aims.gap is not None:
            return
        if last or self._reduction.pointwise:
            fresh = self._dispatcher.points[self._published :]
            self._run.add_points(self._reduction.front(fresh))
            self._published += len(fresh)

    def _conclude(self, ending: Ending) -> Result:
        problem = self._problem
        names, senses = (problem.objective_names, problem.senses) if problem else ((), ())
        match ending:
            case Refused(reason):
                raise InputError(reason)
            case Unbounded(k):
                way = "below" if senses[k] == "min" else "above"
                message = f"the objective '{names[k]}' is unbounded {way}, so there is no front"
                conclusion = Conclusion(Status.UNBOUNDED, message)
            case Unfinished(reason) if self._ledger is None:
                message = reason if problem else f"{reason} before the model was read"
                conclusion = Conclusion(Status.PARTIAL, message)
            case _:
                conclusion = self._conclusion(ending)
        if self._aims.gap is not None and self._brief.is_streamed:
            given = {point.exact for point in self._run.points}
            self._run.add_points([plan for plan in conclusion.points if plan.exact not in given])
        result = Result(
            **vars(conclusion),
            objective_names=names,
            senses=senses,
            stats=self._stats(partial=conclusion.status is Status.PARTIAL),
            bound=self._options.bound,
            resolution=self._options.resolution,
            problem=problem,
        )
        if problem and result.status is Status.INFEASIBLE:
            from moipactor.runtime.explaining import explain

            explain(result, problem, self._time_limit - self._run.seconds, self._run.inner_end)
        return result

    def _conclusion(self, ending: Ending) -> Conclusion:
        reduction, dispatcher, ledger = self._reduction, self._dispatcher, self._ledger
        assert reduction is not None
        assert dispatcher is not None
        assert ledger is not None
        seconds = _CONCLUDING_SHARE * self._run.seconds
        seconds = min(max(seconds, _LEAST_CONCLUDING), _MOST_CONCLUDING)
        concluder = Concluder(reduction, dispatcher, ledger, self._aims, seconds)
        is_exact, is_whole = self._aims.gap is None, isinstance(ending, Finished)
        if not is_whole:
            ledger.drop_refuted()
            if isinstance(ending, Satisfied) and (last := ledger.guarantee(seconds)).is_whole_front:
                dispatcher.accept(last.plans, certified=False)
                is_whole = True
        self._publish(last=True)
        if is_whole:
            front = self._run.points if is_exact else reduction.front(dispatcher.points)
            return concluder.finished(front, bool(self._options.bound))
        reason = ending.reason if isinstance(ending, Unfinished) else None
        if is_exact:
            return concluder.stopped(self._run.points, reason or "")
        return concluder.with_plans(reason)

    def _stats(self, partial: bool) -> dict[str, Any]:
        options, dispatcher = self._options, self._dispatcher
        slots = dispatcher.slots if dispatcher else []
        open_share = 1.0 if partial else 0.0
        if partial and dispatcher and dispatcher.sound:
            from moipactor.runtime import openness

            found = [point.values for point in dispatcher.points]
            open_share = round(openness.open_share(dispatcher.director.open_parts(), found), 4)
        return {
            "solves": sum(slot.solves + slot.survey_solves for slot in slots),
            "ips": sum(slot.ips for slot in slots),
            "seconds": round(self._run.seconds, 3),
            "algorithm": options.algorithm,
            "solver": options.solver,
            "transport": options.transport,
            "workers": len(slots),
            "resumed_points": self._resumed,
            "open_share": open_share,
            "actors": [
                {
                    name: round(v, 6) if isinstance(v, float) else v
                    for name, v in asdict(slot).items()
                }
                for slot in slots
            ],
        }
