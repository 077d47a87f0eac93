"""Lands each metric's raw samples, a window at a time, from its own checkpoint."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

import httpx

from ingestion.engine import sql
from ingestion.sources.prometheus.client import LARGEST_ANSWER, Answer, TooMuch, Unreachable, fetch, open_client
from ingestion.sources.prometheus.series import describe, has_twins, targets
from ingestion.sources.pull import Gap, Pull
from meterhouse.catalog.definitions import content_id
from meterhouse.settings.prometheus import Metric, PrometheusSource

# A scrape is stamped when it starts, and is stored up to its timeout later.
SETTLING = timedelta(minutes=2)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MINUTE = 60_000
_FIRST_WINDOW, _SHORTEST_WINDOW, _LONGEST_WINDOW = 120 * _MINUTE, _MINUTE, 16 * 1440 * _MINUTE
_BASELINE_REACH = 60 * _MINUTE
_ABSENCE = 10 * _MINUTE  # a series appears when it has had no sample for this long
_JUST_BEFORE = 5 * _MINUTE


def _ms(moment: datetime | date) -> int:
    instant = moment if isinstance(moment, datetime) else datetime.combine(moment, time(), UTC)
    return -((_EPOCH - instant) // timedelta(milliseconds=1))


def _instant(ms: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=ms)


def read_prometheus(pull: Pull, source: PrometheusSource) -> None:
    try:
        with open_client(source) as client:
            for metric in source.metrics:
                _MetricReader(pull, source, metric, client).read()
    except Unreachable as gap:
        pull.gaps.append(f"{source.url}: {gap}")


@dataclass(frozen=True)
class _MetricReader:
    pull: Pull
    source: PrometheusSource
    metric: Metric
    client: httpx.Client

    def read(self) -> None:
        checkpoint, start = self.pull.batch.checkpoint, _ms(self.source.start)
        key = f"metric/{content_id(f'{start} {self.metric.model_dump_json(exclude_defaults=True)}')}"
        at, end = checkpoint.get(key, start), _ms(min(self.pull.as_of, datetime.now(UTC) - SETTLING))
        if days := self.pull.backfill_days:
            at, end = max(start, _ms(days[0])), min(end, _ms(days[1] + timedelta(days=1)))
        first, window, ceiling, is_empty = at, _FIRST_WINDOW, _LONGEST_WINDOW, True
        while at < end:
            until = min(end, at + window)
            self.pull.progress(f"Reading {self.metric.selector} from {_instant(at):%Y-%m-%d %H:%M}")
            try:
                answer = self._land_window(at, until, needs_baseline=at == start)
            except Unreachable:
                raise
            except Gap as gap:
                if isinstance(gap, TooMuch) and until - at > _SHORTEST_WINDOW:
                    window = ceiling = max(_SHORTEST_WINDOW, (until - at) // 4)
                    continue
                place = f"{self.source.url}: {self.metric.selector} from {_instant(at):%Y-%m-%d %H:%M} UTC"
                self.pull.gaps.append(f"{place}: {gap}")
                return
            # A backfill of later days must not carry the checkpoint over days that nobody has read.
            if at <= checkpoint.get(key, start) < until:
                checkpoint[key] = until
            at, is_empty = until, is_empty and not answer.series
            if answer.size < LARGEST_ANSWER // 8:
                window = min(4 * window, ceiling if answer.series else _LONGEST_WINDOW)
        if first < end and is_empty:
            span = f"from {_instant(first):%Y-%m-%d %H:%M} to {_instant(end):%Y-%m-%d %H:%M} UTC"
            self.pull.warnings.append(f"{self.metric.selector} has no samples {span}")

    def _land_window(self, from_ms: int, to_ms: int, needs_baseline: bool) -> Answer:
        batch, db, is_counter = self.pull.batch, self.pull.batch.db, self.metric.kind == "counter"
        reach = (_BASELINE_REACH if needs_baseline else _ABSENCE) if is_counter else 0
        answer = fetch(self.client, db, "fetched", self.metric.selector, from_ms - reach, to_ms)
        if not answer.series:
            return answer
        self._check_replicas(answer)
        db.register("described", describe(answer.series, self.metric, self.source.replica_label))
        self._find_births(answer, from_ms)
        first_day, last_day = _instant(from_ms - reach).date(), _instant(to_ms - 1).date()
        records = batch.live("records", lambda part: part.day is not None and first_day <= part.day <= last_day)
        db.execute(
            sql("sources/prometheus/samples", records=records, rejects=batch.live("rejects")),
            {
                "from_ms": from_ms,
                "earliest": _instant(from_ms - reach).replace(tzinfo=None),
                "needs_baseline": needs_baseline,
                "first_id": batch.reserve_ids(0),
                "feature": self.metric.feature,
                "kind": self.metric.kind,
                "tenant_label": self.metric.tenant_label,
                "source": batch.first_name,
            },
        )
        [(count, doubtful, example)] = db.execute(sql("sources/prometheus/doubts")).fetchall()
        batch.reserve_ids(count)
        batch.add("samples")
        if doubtful:
            self.pull.warnings.append(
                f"{doubtful:,} series such as {example} appeared above zero, and `up` does not show that they were "
                "born then; each is billed only for its rise over its previous sample, if it has one"
            )
        return answer

    def _check_replicas(self, answer: Answer) -> None:
        """Replicas that are not declared would each be billed."""
        for label in ("prometheus_replica", "__replica__", "replica"):
            if label != self.source.replica_label and has_twins(answer.series, label):
                advice = f"some series differ only in `{label}`; if they are replicas, set `replica_label: {label}`"
                if label != "replica":  # which could as well number a tenant's own copies
                    raise Gap(advice)
                self.pull.warnings.append(f"{self.metric.selector}: {advice}")

    def _find_births(self, answer: Answer, from_ms: int) -> None:
        db = self.pull.batch.db
        settings = {"from_ms": from_ms, "absence": _ABSENCE, "is_counter": self.metric.kind == "counter"}
        db.execute(sql("sources/prometheus/appearances"), settings)
        [(first, last)] = db.execute("select min(at_ms), max(at_ms) from appearances").fetchall()
        if first is not None and (ups := fetch(self.client, db, "ups", "up", first - _JUST_BEFORE, last).series):
            db.register("targets", targets(answer.series, ups))
            db.execute(sql("sources/prometheus/births"), {"just_before": _JUST_BEFORE})
