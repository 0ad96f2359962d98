"""What the commands print. A user's text is never read as markup or as terminal codes."""

import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from phasefit.results.record import Finding

_QUIET, _BETWEEN_LINES = 5.0, 10.0  # seconds
_MARKS = {
    "problem": ("PROBLEM", "bold red"),
    "answer": ("Answer", "bold"),
    "good": ("OK", "green"),
    "warning": ("Warning", "yellow"),
    "note": ("Note", ""),
}


def printable(text: object) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(text))


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 1000  # a pipe or a log gets whole lines
    return console


def say(text: str = "", style: str = "", stderr: bool = False) -> None:
    _console(stderr).print(Text(printable(text), style), soft_wrap=True)


def show_json(content: Any) -> None:
    print(json.dumps(content, indent=1, allow_nan=False))


def show_table(rows: Sequence[Sequence[object]]) -> None:
    """The first row is the header."""
    if len(rows) > 1:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for header in rows[0]:
            table.add_column(printable(header), overflow="fold")
        for row in rows[1:]:
            table.add_row(*map(printable, row))
        say()
        _show(table)


def show_findings(findings: Iterable["Finding"], stderr: bool = False) -> None:
    show_marked(((finding.level, finding.text) for finding in findings), stderr)


def show_marked(lines: Iterable[tuple[str, str]], stderr: bool = False) -> None:
    """Each text behind the mark of its level."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for level, text in lines:
        mark, style = _MARKS[level]
        grid.add_row(Text(mark, style), Text(printable(text), style if "bold" in style else ""))
    if grid.row_count:
        _show(grid, stderr)


def show_warnings(texts: Iterable[str], stderr: bool = False) -> None:
    show_marked((("warning", text) for text in texts), stderr)


def _show(table: Table, stderr: bool = False) -> None:
    console = _console(stderr)
    with console.capture() as captured:
        console.print(table)
    print(
        "\n".join(line.rstrip() for line in captured.get().splitlines()),
        file=sys.stderr if stderr else sys.stdout,
    )


class _ProgressLines:
    """For a log or a pipe: nothing in a short run, and then a line every so often."""

    def __init__(self) -> None:
        self._next = time.monotonic() + _QUIET
        self._stage, self._since, self._first, self._last = "", 0.0, 0, 0

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if stage != self._stage or done < self._last:
            self._stage, self._since, self._first = stage, now, done
        self._last = done
        if now < self._next or done == total:
            return
        self._next, line = now + _BETWEEN_LINES, f"{stage}: {done} of {total}" if total > 1 else stage
        if done > self._first:
            left = (now - self._since) * (total - done) / (done - self._first)
            line += f", about {f'{left / 60:.0f} min' if left > 120 else f'{max(left, 1):.0f} s'} left"
        say(line, stderr=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """On standard error. The time left is worked out afresh for each stage."""
    if not (console := _console(stderr=True)).is_terminal:
        yield _ProgressLines()
        return
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        "left",
    )
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("fitting", total=None)

        def show(stage: str, done: int, total: int) -> None:
            if stage != bar.tasks[0].description or done < bar.tasks[0].completed:
                bar.reset(task, description=stage, total=total, completed=done)
            bar.update(task, completed=done, total=total)

        yield show
