"""How and where a command does its work."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from phasefit.progress import Progress
from phasefit.workers import Job, Workers


@dataclass
class Run:
    """With `out`, finished jobs are kept there and skipped the next time."""

    workers: Workers = field(default_factory=Workers)
    out: Path | None = None
    force: bool = False
    report: bool = True
    progress: Progress | None = None
    command: str | None = None

    def each(self, stage: str, jobs: Mapping[Any, Job]) -> Iterator[tuple[Any, Any]]:
        show = self.progress or (lambda stage, done, total: None)
        if jobs:
            show(stage, 0, len(jobs))
        for done, outcome in enumerate(self.workers.run(jobs), 1):
            show(stage, done, len(jobs))
            yield outcome
