"""One run from a problem to its result: prepare, resume, coordinate, conclude.

Only a director that says it is finished gives a status other than `partial` (or `unbounded`).
Once a point is proven, no failure loses it: the result is partial and gives the reason.
"""

import logging
from contextlib import AbstractAsyncContextManager, ExitStack, closing
from dataclasses import asdict
from typing import Any

import anyio

from moipactor import algorithms
from moipactor.algorithms.protocol import Setup
from moipactor.errors import InputError, MoipactorError
from moipactor.model.problem import Problem
from moipactor.model.reduction import Reduction, reduce
from moipactor.result import Result
from moipactor.runtime.background import Plan, Run, Standing
from moipactor.runtime.coordinator import Cluster, Coordinator, Ending, Finished, Unfinished
from moipactor.runtime.dispatcher import Dispatcher
from moipactor.runtime.local import open_local
from moipactor.runtime.process import WorkerProcess
from moipactor.runtime.wire import Welcome
from moipactor.runtime.work import Load, Refused, Unbounded, pack_form
from moipactor.terms.messages import Message
from moipactor.terms.space import FAR, Point

logger = logging.getLogger(__name__)

STANDING_SECONDS = 0.2


class Search:
    """The inside of a `Run`. Everything here happens in the run's own thread."""

    def __init__(self, run: Run, plan: Plan, workers: list[WorkerProcess]) -> None:
        self._run = run
        self._plan = plan
        self._options = plan.options
        self._workers = workers
        self._problem: Problem | None = None
        self._reduction: Reduction | None = None
        self._dispatcher: Dispatcher | None = None
        self._ending: Ending | None = None
        self._stop_reason = ""
        self._published = self._resumed = 0

    def result(self) -> Result:
        try:
            anyio.run(self._supervise)
        except Exception as errors:
            error = errors
            while isinstance(error, ExceptionGroup):
                error = error.exceptions[0]
            if isinstance(error, InputError) or not (self._ending or self._found()):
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
        limit = float(self._options.time_limit or "inf")
        with anyio.move_on_after(limit - self._run.seconds) as timer:
            await anyio.wait_readable(self._run.inner_end)
        timed_out = timer.cancelled_caught
        reason = f"the time limit of {limit:g} s was reached" if timed_out else "interrupted"
        self._stop_reason = reason
        self._stoppable.cancel()

    def _prepare(self) -> Reduction:
        """Do what may take long and cannot be interrupted. A stop abandons it."""
        self._problem = self._plan.load_problem()
        return reduce(self._problem, self._options.bound, self._options.resolution)

    async def _search(self, reduction: Reduction, files: ExitStack) -> None:
        options, self._reduction = self._options, reduction
        algorithm = algorithms.load(options.algorithm)
        setup = self._setup(reduction, options.local_workers)
        director = algorithm.director(setup, None)  # refuses a bad set-up before a file is made
        self._dispatcher = dispatcher = Dispatcher(director)
        saved: Message | None = None
        saver = None
        if options.checkpoint is not None:
            from moipactor.runtime.checkpoint import Checkpoint
            from moipactor.runtime.saving import Saver

            checkpoint = Checkpoint(options.checkpoint, reduction.fingerprint, options.algorithm)
            files.enter_context(closing(checkpoint))
            if (saved := checkpoint.state) is not None:
                director = algorithm.director(setup, saved)
                self._dispatcher = dispatcher = Dispatcher(director, checkpoint.points)
                self._publish()
                self._resumed = len(dispatcher.points)
                logger.info("resuming from %s with %d points", checkpoint.name, self._resumed)
            saver = Saver(checkpoint, dispatcher)
        if dispatcher.director.finished:
            self._ending = Finished()
            return
        async with self._open_cluster() as cluster, anyio.create_task_group() as chores:
            if (actual := self._setup(reduction, cluster.slots)) != setup:
                setup, dispatcher.director = actual, algorithm.director(actual, saved)
            load = Load(pack_form(reduction.form), options.solver, options.solver_threads)
            welcome = Welcome(options.algorithm, setup, load)
            chores.start_soon(self._show_standing, dispatcher)
            if saver is not None:
                chores.start_soon(saver.keep_saving)
            with anyio.CancelScope() as self._stoppable:
                self._ending = await Coordinator(cluster, dispatcher, welcome, self._publish).run()
            chores.cancel_scope.cancel()
        if saver is not None:
            saver.save_now()

    def _setup(self, reduction: Reduction, workers: int) -> Setup:
        assert self._problem is not None
        names = self._problem.objective_names
        workers = 1 if self._options.algorithm == "aira" else max(1, workers)
        permutations = self._options.permutation_indices(names)
        return Setup(len(names), workers, reduction.lower, reduction.resolution, permutations)

    def _open_cluster(self) -> AbstractAsyncContextManager[Cluster]:
        if self._options.transport == "inproc":
            return open_local(self._workers)
        return self._plan.open_cluster(self._options, self._workers)

    async def _show_standing(self, dispatcher: Dispatcher) -> None:
        while True:
            solves = sum(slot.solves for slot in dispatcher.slots)
            regions = dispatcher.director.open_regions
            self._run.standing = Standing(len(dispatcher.points), regions, solves)
            await anyio.sleep(STANDING_SECONDS)

    def _found(self) -> list[Point]:
        return self._dispatcher.points if self._dispatcher else []

    def _publish(self, last: bool = False) -> None:
        """Hand new points to the run's owner, once no later point can put them out."""
        if self._reduction is not None and (last or self._reduction.pointwise):
            fresh = self._found()[self._published :]
            self._run.add_points(self._reduction.front(fresh))
            self._published += len(fresh)

    def _conclude(self, ending: Ending) -> Result:
        problem = self._problem
        names, senses = (problem.objective_names, problem.senses) if problem else ((), ())
        self._publish(last=True)
        points = self._run.points
        match ending:
            case Refused(reason):
                raise InputError(reason)
            case Unbounded(k):
                status, points = "unbounded", []
                way = "below" if senses[k] == "min" else "above"
                message = f"the objective '{names[k]}' is unbounded {way}, so there is no front"
            case Unfinished(reason):
                status = "partial"
                message = reason if problem else f"{reason} before the model was read"
            case Finished():
                status, message = self._verdict()
        return Result(
            status=status,
            objective_names=names,
            senses=senses,
            points=points,
            stats=self._stats(partial=status == "partial"),
            bound=self._options.bound,
            resolution=self._options.resolution,
            message=message,
            problem=problem,
        )

    def _verdict(self) -> tuple[str, str]:
        assert self._reduction is not None
        status = "approximate" if self._reduction.approximate else "complete"
        if self._run.points:
            return status, ""
        # An algorithm may skip what lies below `lower`, so finding no point is not infeasibility.
        if self._found() or max(self._reduction.lower) > -FAR:
            return status, "no non-dominated point lies within the bounds"
        within = " within the bounds" if self._options.bound else ""
        return "infeasible", f"the model is infeasible{within}"

    def _stats(self, partial: bool) -> dict[str, Any]:
        options, dispatcher = self._options, self._dispatcher
        slots = dispatcher.slots if dispatcher else []
        open_share = 1.0 if partial else 0.0
        if partial and dispatcher and dispatcher.sound:
            from moipactor.runtime import openness

            found = [point.values for point in dispatcher.points]
            open_share = round(openness.open_share(dispatcher.director.open_parts(), found), 4)
        return {
            "solves": sum(slot.solves for slot in slots),
            "ips": sum(slot.ips for slot in slots),
            "seconds": round(self._run.seconds, 3),
            "algorithm": options.algorithm,
            "solver": options.solver,
            "transport": options.transport,
            "workers": len(slots),
            "resumed_points": self._resumed,
            "open_share": open_share,
            "actors": [
                asdict(slot) | {"busy_seconds": round(slot.busy_seconds, 6)} for slot in slots
            ],
        }
