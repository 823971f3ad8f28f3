"""The life of a job in its store, the same for SQLite and Redis. Every change is a compare-and-swap.

A service that runs a job holds a lease on it and keeps renewing that. When a lease runs out, any service
on the same store takes the job over: a replica, or the same one after a restart.
"""

import json
import logging
import time
import uuid
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from irslink.runtime.faults import Dismissed, NotFinished, NotFound, ResultDamaged, TooManyJobs
from irslink.runtime.messages import Answer, Order
from irslink.runtime.stores import JobStore, StoreError
from irslink.schema.status import JobState

log = logging.getLogger(__name__)
LEASE_S = 5.0


@dataclass(frozen=True)
class Job:
    """Stored as JSON, so these names are part of the store's format."""

    id: str
    study: str
    parameters: dict[str, Any]
    fresh: bool
    created_s: float
    status: JobState = "accepted"
    progress: float = 0.0
    owner: str | None = None
    lease_until_s: float = 0.0
    expires_s: float | None = None
    error: dict[str, Any] | None = None

    @property
    def text(self) -> str:
        return json.dumps(asdict(self))

    @staticmethod
    def parse(text: str) -> "Job":
        try:
            return Job(**json.loads(text))
        except (ValueError, TypeError) as error:
            raise StoreError(f"a job's record is damaged: {error}") from None


class JobRecords:
    def __init__(self, store: JobStore, ttl_s: float, most_unfinished: int) -> None:
        self.store, self._ttl_s, self._most_unfinished, self._owner = (
            store,
            ttl_s,
            most_unfinished,
            uuid.uuid4().hex,
        )
        self._damaged: set[str] = set()

    def add(self, order: Order, fresh: bool) -> Job:
        if self.store.count_unfinished() >= self._most_unfinished:
            raise TooManyJobs(f"{self._most_unfinished} jobs are unfinished (IRSLINK_MAX_JOBS). Wait for some to end.")
        job = Job(uuid.uuid4().hex, order.study, order.parameters, fresh, time.time())
        self.store.add(job.id, job.text, Answer(order.body, {}).packed(job.id))
        return job

    def get(self, job_id: str) -> Job:
        return Job.parse(self._record(job_id))

    def order(self, job: Job) -> Order:
        return Order(job.study, job.parameters, self._payload(job.id).body)

    def result(self, job_id: str) -> Answer | dict[str, Any]:
        """The answer, or the problem with which the job failed."""
        job = self.get(job_id)
        if job.status == "dismissed":
            raise Dismissed("The job was deleted, so it has no result.")
        if job.expires_s is None:
            raise NotFinished(f"The job is {job.status}. Ask again when its status is successful.")
        return job.error or self._payload(job_id)

    def dismiss(self, job_id: str) -> Job:
        """Its owner stops at the next renewal."""
        return self._change(job_id, lambda job: self._ended(job, "dismissed")) or self.get(job_id)

    def claim(self, most: int, running: set[str]) -> list[Job]:
        """Take the oldest jobs that nobody holds."""
        free = []
        for text in self.store.unfinished():
            try:
                free.append((Job.parse(text), text))
            except StoreError as error:
                if text not in self._damaged:
                    self._damaged.add(text)
                    log.error("%s. It stays in the store", error)
        free = [(job, text) for job, text in free if job.lease_until_s < time.time() and job.id not in running]
        claimed = []
        for job, text in sorted(free, key=lambda pair: pair[0].created_s)[:most]:
            held = replace(job, status="running", owner=self._owner, lease_until_s=time.time() + LEASE_S)
            if self.store.swap(job.id, text, held.text):
                claimed.append(held)
        return claimed

    def renew(self, job_id: str, progress: float) -> bool:
        """False when the job is no longer ours. Progress never goes back, though work that is taken over does."""

        def renewed(job: Job) -> Job:
            return replace(job, progress=max(round(progress, 4), job.progress), lease_until_s=time.time() + LEASE_S)

        return self._change_own(job_id, renewed)

    def release(self, job_id: str) -> None:
        self._change_own(job_id, lambda job: replace(job, status="accepted", owner=None, lease_until_s=0.0))

    def succeed(self, job_id: str, answer: Answer) -> None:
        self._change_own(
            job_id, lambda job: replace(self._ended(job, "successful"), progress=1.0), answer.packed(job_id)
        )

    def fail(self, job_id: str, problem: dict[str, Any]) -> None:
        self._change_own(job_id, lambda job: replace(self._ended(job, "failed"), error=problem))

    def _ended(self, job: Job, status: JobState) -> Job:
        return replace(job, status=status, owner=None, expires_s=job.expires_s or time.time() + self._ttl_s)

    def _record(self, job_id: str) -> str:
        if (text := self.store.record(job_id)) is None:
            raise NotFound("There is no such job. It may have expired.")
        return text

    def _payload(self, job_id: str) -> Answer:
        try:
            return Answer.unpacked(self.store.payload(job_id) or b"", job_id)
        except ValueError as error:
            log.error("job %s: %s", job_id, error)
            raise ResultDamaged("What was stored for this job is damaged. Send it again.") from None

    def _change_own(self, job_id: str, change: Callable[[Job], Job], payload: bytes = b"") -> bool:
        try:
            return bool(self._change(job_id, lambda job: change(job) if job.owner == self._owner else None, payload))
        except NotFound:
            return False

    def _change(self, job_id: str, change: Callable[[Job], Job | None], payload: bytes = b"") -> Job | None:
        while job := change(Job.parse(text := self._record(job_id))):
            if self.store.swap(job_id, text, job.text, None if job.expires_s is None else (job.expires_s, payload)):
                break
        return job
