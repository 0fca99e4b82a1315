"""A seeded driver for the real directors and searchers, in virtual time on one thread.

It keeps the promises in `algorithms/protocol.py` and no more: tells are delayed, reordered,
repeated and lost, reports are delayed, actors die with reports still on their way, and the
coordinator crashes and resumes from an older save with another number of workers.

    run = simulate("spread", make_setup(3, workers=6), lambda slot: BruteForce(vectors))

With `Costs.measured(...)` and real solvers it predicts a run on more workers than there are cores.
"""

import heapq
import itertools
import random
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from moipactor import algorithms
from moipactor.algorithms.protocol import Setup
from moipactor.runtime import codec
from moipactor.terms.parts import corners_of, cut, make_part
from moipactor.terms.requests import Explore, Explored, Optimum, Tchebycheff
from moipactor.terms.space import FAR, Point


def make_setup(objectives, workers, lower=None, resolution=None, permutations=()):
    lower = tuple(lower or (-FAR,) * objectives)
    resolution = tuple(resolution or (0,) * objectives)
    return Setup(objectives, workers, lower, resolution, tuple(permutations))


class BruteForce:
    """A `Solver` over a list of objective vectors. It breaks open ties at random."""

    def __init__(self, vectors, seed=0):
        self.vectors = np.asarray(vectors, dtype=np.int64)
        self.random = random.Random(seed)

    def optimise(self, request):
        left = self._within(request.box.lower, request.box.upper)
        if not len(left):
            return Optimum(None, 1)
        for stage in request.stages:
            if isinstance(stage, Tchebycheff):
                scores = ((left - stage.reference) * stage.weights).max(axis=1)
            else:
                scores = left @ stage
            left = left[scores == scores.min()]
        return Optimum(_point(left[self.random.randrange(len(left))]), len(request.stages))

    def explore(self, request):
        """Settle a few corners of the part, whatever time the request allows."""
        lower, corners, points, solves = request.part.lower, corners_of(request.part), [], 0
        for known in request.known:
            corners = cut(corners, np.subtract(known, request.resolution))
        for _ in range(self.random.randint(1, 4)):
            corners = corners[(corners >= lower).all(axis=1)]
            if not len(corners):
                break
            chosen = self.random.randrange(len(corners))
            inside = self._within(-FAR, corners[chosen])
            solves += 1
            if not len(inside):
                corners = np.delete(corners, chosen, axis=0)
                continue
            order = self.random.sample(range(len(lower)), len(lower))
            best = inside[np.lexsort(inside.T[order])[0]]
            points.append(_point(best))
            corners = cut(corners, best - request.resolution)
        rest = make_part(lower, corners[(corners >= lower).all(axis=1)])
        return Explored(tuple(points), rest, solves)

    def _within(self, lower, upper):
        return self.vectors[((self.vectors >= lower) & (self.vectors <= upper)).all(axis=1)]


def _point(vector):
    return Point(tuple(vector.tolist()), vector.tobytes())


@dataclass(frozen=True)
class Costs:
    """Virtual seconds. `cpu` is what the real code took; by default only solves cost anything."""

    solve: Callable = lambda outcome, cpu: outcome_counts(outcome)[1]
    searcher: Callable = lambda cpu: 0.0
    director: Callable = lambda cpu: 0.0
    latency: float = 0.0

    @classmethod
    def measured(cls, latency=0.001, each_report=0.0):
        """Charge real CPU time, and the director `each_report` more for the runtime around it."""
        return cls(lambda _, cpu: cpu, lambda cpu: cpu, lambda cpu: cpu + each_report, latency)


@dataclass(frozen=True)
class Faults:
    """Delays are means, in virtual seconds. The rest are chances for each tell, solve or report."""

    solve_delay: float = 0.0
    report_delay: float = 0.0
    tell_delay: float = 0.0
    tell_lost: float = 0.0
    tell_repeated: float = 0.0
    actor_lost: float = 0.0
    downtime: float = 0.0
    save: float = 0.0
    crash: float = 0.0
    most_crashes: int = 3
    most_workers: int = 24


@dataclass
class Run:
    """`solves`, `ips` and `busy` are counted by slot. `counts` has the tallies and the faults."""

    points: dict = field(default_factory=dict)
    seconds: float = 0.0
    director_seconds: float = 0.0
    solves: Counter = field(default_factory=Counter)
    ips: Counter = field(default_factory=Counter)
    busy: Counter = field(default_factory=Counter)
    counts: Counter = field(default_factory=Counter)


def outcome_counts(outcome):
    """Return the subproblems and the integer programs behind an outcome."""
    return (1, outcome.ips) if isinstance(outcome, Optimum) else (outcome.solves,) * 2


def simulate(algorithm, setup, solver_for, **options):
    """Run an algorithm to its end, and return a `Run`. The arguments are those of `unfold`."""
    return deque(unfold(algorithm, setup, solver_for, **options), maxlen=1).pop()


def unfold(algorithm, setup, solver_for, *, seed=0, slots=None, costs=None, faults=None, **more):
    """Run an algorithm (or the one of that name), and yield its `Run` before each event and last.

    `solver_for(slot)` is called once for each slot that is used. `slots` is how many workers turn
    up, if not `setup.workers`. `watch(director, points)` is called after every report, and
    `codec=True` sends every message through the real codec, as a resumed save always is.
    """
    if isinstance(algorithm, str):
        algorithm = algorithms.load(algorithm)
    simulation = _Simulation(
        algorithm, solver_for, random.Random(seed), costs or Costs(), faults or Faults(), **more
    )
    return simulation.unfold(setup, setup.workers if slots is None else slots)


@dataclass
class _Actor:
    number: int
    slot: int
    searcher: object = None
    alive: bool = True
    last_arrival: float = 0.0


class _Simulation:
    def __init__(self, algorithm, solver_for, rng, costs, faults, watch=None, codec=False):
        self.algorithm, self.solver_for, self.random = algorithm, solver_for, rng
        self.costs, self.faults, self.watch = costs, faults, watch
        self.send = _through_codec if codec else lambda message: message
        self.solvers, self.run, self.now = {}, Run(), 0.0
        self.sequence = itertools.count()
        self.checkpoint = (None, {})

    def unfold(self, setup, slots):
        self.start(setup, slots)
        while not self.director.finished:
            yield self.run
            assert self.events, "the run is stuck: it is not finished and nothing is under way"
            self.now, _, action, arguments = heapq.heappop(self.events)
            action(*arguments)
        self.run.seconds = max(self.now, self.director_free)
        yield self.run

    def start(self, setup, slots):
        saved, points = self.checkpoint
        self.setup, self.run.points = setup, dict(points)
        self.director = self.algorithm.director(setup, saved and _through_codec(saved))
        self.events, self.running, self.free = [], {}, []
        self.numbers, self.director_free = itertools.count(), self.now
        for slot in range(slots):
            self.at(self.now + self.delay(self.faults.downtime), self.join, slot)

    def at(self, moment, action, *arguments):
        heapq.heappush(self.events, (moment, next(self.sequence), action, arguments))

    def delay(self, mean):
        return self.random.expovariate(1 / mean) if mean else 0.0

    def happens(self, chance):
        return chance > 0 and self.random.random() < chance

    # The coordinator. It does one thing at a time, and sends when that is done.

    def join(self, slot):
        self.free.append(slot)
        self.offer(time.thread_time())

    def receive(self, actor, report):
        began = time.thread_time()
        reaction = self.director.hear(actor.number, self.send(report))
        self.run.points.update((point.values, point) for point in reaction.points)
        if report.done:
            self.free.append(self.running.pop(actor.number).slot)
        self.offer(began, reaction.tells)
        self.run.counts.update(vars(report.tally))
        if self.watch:
            self.watch(self.director, self.run.points)
        if self.happens(self.faults.save):
            self.checkpoint = (self.director.save(), dict(self.run.points))
        if self.run.counts["crashes"] < self.faults.most_crashes and self.happens(
            self.faults.crash
        ):
            self.run.counts["crashes"] += 1
            workers = self.random.randint(1, self.faults.most_workers)
            self.start(replace(self.setup, workers=workers), workers)

    def notice_loss(self, actor):
        began = time.thread_time()
        self.director.lose(self.running.pop(actor.number).number)
        self.run.counts["actors_lost"] += 1
        self.at(self.now + self.delay(self.faults.downtime), self.join, actor.slot)
        self.offer(began)

    def offer(self, began, tells=()):
        jobs, tells = [], list(tells)
        while self.free and not self.director.finished:
            number = next(self.numbers)
            job = self.director.assign(number)
            if job is None:
                break
            self.running[number] = _Actor(number, self.free.pop(0))
            jobs.append((self.running[number], self.send(job)))
        if not self.director.finished:
            tells.extend(self.director.on_idle(len(self.free)))
        cost = self.costs.director(time.thread_time() - began)
        self.run.director_seconds += cost
        self.director_free = max(self.director_free, self.now) + cost
        arrival = self.director_free + self.costs.latency
        for actor, job in jobs:
            self.at(arrival, self.begin, actor, job)
        for tell in tells:
            assert tell.actor in self.running, "a tell to an actor that is not running"
            self.run.counts["tells"] += 1
            copies = 1 + self.happens(self.faults.tell_repeated)
            for _ in range(0 if self.happens(self.faults.tell_lost) else copies):
                moment = arrival + self.delay(self.faults.tell_delay)
                self.at(moment, self.tell, self.running[tell.actor], self.send(tell.note))

    # The actors.

    def begin(self, actor, job):
        actor.searcher = self.algorithm.searcher(self.setup, job)
        self.step(actor, None)

    def tell(self, actor, note):
        if actor.alive and actor.searcher:
            actor.searcher.hear(note)

    def step(self, actor, outcome):
        began = time.thread_time()
        step = actor.searcher.step(outcome)
        cost = self.costs.searcher(time.thread_time() - began)
        self.run.busy[actor.slot] += cost
        done = [report.done for report in step.reports]
        assert not any(done[:-1]), "a report after the last"
        assert (step.request is None) == any(done), "an actor must either ask or end"

        dies = self.happens(self.faults.actor_lost)
        reports = step.reports
        if dies:
            reports = [r for r in reports[: self.random.randint(0, len(reports))] if not r.done]
        for report in reports:
            self.post(actor, cost, self.receive, actor, report)
        if dies:
            self.post(actor, cost, self.notice_loss, actor)
        actor.alive = not dies and step.request is not None
        if actor.alive:
            self.solve(actor, self.send(step.request), self.now + cost)

    def post(self, actor, wait, action, *arguments):
        """Send something to the coordinator, behind all that this actor has sent before."""
        arrival = self.now + wait + self.costs.latency + self.delay(self.faults.report_delay)
        actor.last_arrival = max(actor.last_arrival, arrival)
        self.at(actor.last_arrival, action, *arguments)

    def solve(self, actor, request, moment):
        if actor.slot not in self.solvers:
            self.solvers[actor.slot] = self.solver_for(actor.slot)
        solver, began = self.solvers[actor.slot], time.thread_time()
        outcome = (solver.explore if isinstance(request, Explore) else solver.optimise)(request)
        cost = self.costs.solve(outcome, time.thread_time() - began)
        cost += self.delay(self.faults.solve_delay)
        solves, ips = outcome_counts(outcome)
        self.run.solves[actor.slot] += solves
        self.run.ips[actor.slot] += ips
        self.run.busy[actor.slot] += cost
        self.at(moment + cost, self.step, actor, self.send(outcome))


def _through_codec(message):
    return codec.decode(codec.encode(message))
