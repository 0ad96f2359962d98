"""Progress where standard error is no terminal."""

from phasefit.cli import terminal


def test_a_short_run_is_silent_and_a_long_one_says_the_time_left(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(terminal.time, "monotonic", lambda: clock[0])
    with terminal.progress_bar() as progress:
        for done in range(11):
            clock[0] = 2.0 * done
            progress("sampling", done, 10)
    printed = capsys.readouterr()
    assert printed.err.splitlines() == [
        "sampling: 3 of 10, about 14 s left",
        "sampling: 8 of 10, about 4 s left",
    ]
    assert not printed.out
