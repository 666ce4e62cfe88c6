"""The optional listener: /healthz, Prometheus /metrics and the page."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping

from aiohttp import web
from aiohttp.http import HttpProcessingError
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from alertbot.accounts.watched import WatchedAccount
from alertbot.config.http import HttpSettings
from alertbot.control.desk import Desk
from alertbot.delivery.worker import Worker
from alertbot.pipeline.commits import Pipeline
from alertbot.store.outbox import Backlog

LATENCY_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 3600)
# aiohttp quotes a request that it cannot read, and that may hold the page's token.
_request_log = logging.getLogger("alertbot.http")
_request_log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


class HttpListener(Collector):
    def __init__(
        self,
        pipeline: Pipeline,
        running: Mapping[str, WatchedAccount],
        workers: Mapping[str, Worker],
        problems: Callable[[], list[str]],
        desk: Desk,
    ) -> None:
        self.settings: HttpSettings | None = None
        self._pipeline, self._running, self._workers, self._problems = pipeline, running, workers, problems
        self._desk = desk
        self._runner: web.AppRunner | None = None
        self._registry = CollectorRegistry()
        self._registry.register(self)
        self._latency = Histogram(
            "alertbot_frame_to_sent_seconds",
            "From the frame to the channel's answer",
            ["channel"],
            buckets=LATENCY_BUCKETS,
            registry=self._registry,
        )

    def observe_latency(self, channel: str, seconds: float) -> None:
        self._latency.labels(channel).observe(seconds)

    async def listen(self, settings: HttpSettings | None) -> None:
        """Move to another address, or with None stop. Raises OSError."""
        if settings == self.settings:
            return
        if self._runner:
            await self._runner.cleanup()
        self._runner = self.settings = None
        if settings:
            app = web.Application()
            app.add_routes([web.get("/healthz", self._healthz), web.get("/metrics", self._metrics)])
            if settings.page:
                from alertbot.web.page import Page

                app.router.add_get("/", Page(self._desk, settings).serve)
            self._runner = web.AppRunner(app, access_log=None, logger=_request_log, shutdown_timeout=0.5)
            await self._runner.setup()
            await web.TCPSite(self._runner, settings.host, settings.port).start()
            self.settings = settings

    def collect(self) -> Iterator[Metric]:
        running, workers = self._running.items(), self._workers.items()
        links = [(name, each.traffic) for name, each in running]
        queues = {name: Backlog() for name, _ in workers} | self._pipeline.journal.outbox.backlogs()
        ages = {name: time.time() - queue.oldest if queue.oldest else 0 for name, queue in queues.items()}
        families: list[tuple[str, str, str, dict[str, float] | dict[str, int]]] = [
            ("stream_up", "account", "1 while the stream is live", {n: int(r.is_live) for n, r in running}),
            ("frames_total", "account", "Frames received", {n: link.frames for n, link in links}),
            ("unreadable_frames_total", "account", "Frames and rows skipped", {n: s.unreadable for n, s in links}),
            ("reconnects_total", "account", "Attempts to connect again", {n: link.reconnects for n, link in links}),
            (
                "recovered_events_total",
                "account",
                "Changes found by catch-up",
                {n: r.intake.recovered for n, r in running},
            ),
            ("alerts_total", "rule", "Alerts raised", dict(self._pipeline.alert_counts)),
            ("queue_depth", "channel", "Alerts queued or held", {n: q.queued + q.held for n, q in queues.items()}),
            ("queue_age_seconds", "channel", "Age of the oldest queued alert", ages),
            ("send_failures_total", "channel", "Failed sends", {n: worker.failures for n, worker in workers}),
        ]
        for name, label, meaning, values in families:
            kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            family = kind(f"alertbot_{name}", meaning, labels=[label])
            for key, value in values.items():
                family.add_metric([key], value)
            yield family

    async def _healthz(self, request: web.Request) -> web.Response:
        problems = self._problems()
        return web.Response(status=503 if problems else 200, text="\n".join(problems or ["ok"]) + "\n")

    async def _metrics(self, request: web.Request) -> web.Response:
        return web.Response(body=generate_latest(self._registry), headers={"Content-Type": CONTENT_TYPE_LATEST})
