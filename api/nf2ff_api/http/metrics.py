"""Prometheus metrics. Job counts come from the store, so every node reports the same ones."""

import shutil
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nf2ff_api.node import Node
from nf2ff_api.store.jobs import State

#: Any other method is counted as "other".
METHODS = ("GET", "HEAD", "POST", "PATCH", "DELETE")
#: Well within the ten seconds that Prometheus gives a scrape.
COUNT_SECONDS = 2


class _NodeCollector(Collector):
    """Reads the node's gauges at each scrape."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self._counter = ThreadPoolExecutor(1)

    def _counts(self) -> dict[str, int] | None:
        """The number of jobs in each state, or None if the database does not answer in time."""
        counting = self._counter.submit(self.node.store.counts, *get_args(State))
        try:
            return counting.result(COUNT_SECONDS)
        except (TimeoutError, sa.exc.SQLAlchemyError):
            counting.cancel()
            return None

    def collect(self) -> Iterator[GaugeMetricFamily]:
        counts = self._counts()
        yield GaugeMetricFamily("nf2ff_database_up", "Whether the job database answers.", int(counts is not None))
        if counts is not None:
            jobs = GaugeMetricFamily("nf2ff_jobs", "Jobs in the store.", labels=["status"])
            for state, count in counts.items():
                jobs.add_metric([state], count)
            yield jobs
        yield GaugeMetricFamily("nf2ff_solvers", "Solver processes on this node.", self.node.settings.workers)
        yield GaugeMetricFamily("nf2ff_solvers_busy", "Those that are running a job.", self.node.runner.pool.busy)
        free = shutil.disk_usage(self.node.folders.root).free
        yield GaugeMetricFamily("nf2ff_disk_free_bytes", "Space left for the data directory.", free)


def registry_for(node: Node) -> CollectorRegistry:
    """The metrics of a node and of its process. `Timing` adds those of the requests."""
    registry = CollectorRegistry()
    registry.register(_NodeCollector(node))
    ProcessCollector(registry=registry)
    return registry


class Timing:
    """Middleware that times each request by its route's pattern, so that clients cannot multiply the labels."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self.app = app
        labels = ["method", "route", "status"]
        self.seconds = Histogram("nf2ff_request_seconds", "Time to the start of an answer.", labels, registry=registry)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        start = time.perf_counter()

        async def timed(message: Message) -> None:
            if message["type"] == "http.response.start":
                method = scope["method"] if scope["method"] in METHODS else "other"
                route = getattr(scope.get("route"), "path", "other")
                self.seconds.labels(method, route, message["status"]).observe(time.perf_counter() - start)
            await send(message)

        await self.app(scope, receive, timed)
