"""Running an experiment's jobs in a folder that remembers which are done."""

import json
import logging
import shutil
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from eval.experiments.jobs import Job, Result
from eval.experiments.recordings import Recordings
from sim.common.errors import InputError
from sim.common.progress import with_progress
from sim.common.version import code_version
from sim.common.workers import Workers, check_workers, open_workers
from sim.formats.locks import locked
from sim.formats.output import is_taken, write_text
from sim.formats.run_folder import default_folder

log = logging.getLogger("crowdtwin")

MAX_RUNS = 100_000
_PLAN = ".crowdtwin-experiment.json"


def run_jobs(
    jobs: Sequence[Job],
    folder: Path,
    name: str,
    *,
    workers: int | None,
    scheduler: str | None,
    force: bool,
    progress: bool,
) -> tuple[list[Result], int]:
    """Each job's result, which is {"error": …} if it failed, and how many were found already done.

    A failed job is tried again the next time.
    """
    check_workers(workers, scheduler)
    keys = [job.key for job in jobs]
    _check_ours(folder, name, keys, force)
    results = {key: found for key in keys if (found := _stored(folder, key)) is not None}
    reused, pending = (
        len(results),
        {key: job for key, job in zip(keys, jobs, strict=True) if key not in results},
    )
    if outdated := sum("fits" in _read(folder / "results" / f"{key}.json") for key in pending):
        log.warning("%d runs were made by another version of crowdtwin, and are run again.", outdated)
    if reused and progress:
        log.info("%d of %d runs are already done.", reused, reused + len(pending))
    with locked(folder):
        with closing(open_workers(workers, scheduler if pending else None)) as pool:
            write_text(folder / _PLAN, json.dumps({"name": name, "runs": keys}))
            outcomes = _outcomes(pool, Recordings(pool, folder / "recordings"), list(pending.values()))
            for job, outcome in with_progress(
                outcomes, "Running", len(pending), show=progress and bool(pending), unit="runs"
            ):
                results[job.key] = _store(folder, job, outcome)
        shutil.rmtree(folder / "recordings", ignore_errors=True)
    return [results[key] for key in keys], reused


def _store(folder: Path, job: Job, outcome: Any) -> Result:
    """The result as it will be read back."""
    if isinstance(outcome, BaseException):
        outcome = {"error": str(outcome) if isinstance(outcome, InputError) else repr(outcome)}
        log.warning("A run with seed %d failed: %s", job.scenario.seed, outcome["error"])
    write_text(folder / "results" / f"{job.key}.json", text := json.dumps(outcome | {"code": code_version()}))
    return json.loads(text)


def _outcomes(pool: Workers, store: Recordings, jobs: list[Job]) -> Iterator[tuple[Job, Any]]:
    """A recording is made once for all its jobs. Those go first, so that few recordings exist at a time."""
    sharing: dict[str, list[Job]] = {}
    for job in jobs:
        sharing.setdefault(job.recording_key, []).append(job)
    unfilmed, ready = deque(sharing), deque[Job]()
    recordings, left = dict[str, Any](), {key: len(own) for key, own in sharing.items()}
    while any(left.values()):
        while (ready or unfilmed) and pool.has_room():
            if ready:
                job = ready.popleft()
                store.perform(job, job, recordings[job.recording_key])
            else:
                own = sharing[key := unfilmed.popleft()]
                store.film(
                    key,
                    max(own, key=lambda job: job.needs_recording),
                    any(job.observation.tracker for job in own),
                )
        ticket, outcome = pool.finished()
        if isinstance(ticket, Job):
            yield ticket, outcome
            left[key := ticket.recording_key] -= 1
            if not left[key]:
                store.forget(recordings.pop(key))
        elif isinstance(outcome, BaseException):
            yield from ((job, outcome) for job in sharing[ticket])
            left[ticket] = 0
        else:
            recordings[ticket] = outcome
            ready += sharing[ticket]


def _check_ours(folder: Path, name: str, keys: list[str], force: bool) -> None:
    """The same experiment may go on anywhere. A changed one may replace its tables in the default folder."""
    if not is_taken(folder):
        return
    plan = _read(folder / _PLAN)
    if not plan and (folder / "recordings").exists():
        raise InputError(f"{folder}: has a folder `recordings` of its own. Choose another -o.")
    is_default = folder.resolve() == default_folder(name).resolve() and plan.get("name") == name
    if not (
        force
        or is_default
        or (plan.get("name") == name and set(plan.get("runs", ())) <= set(keys))
        or plan.get("runs") == keys
    ):
        raise InputError(
            f"{folder}: holds something else. Add --force to replace its tables, or choose another -o. "
            "Finished runs that still apply are kept."
        )


def _stored(folder: Path, key: str) -> Result | None:
    result = _read(folder / "results" / f"{key}.json")
    return result if "fits" in result and result.get("code") == code_version() else None


def _read(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}
