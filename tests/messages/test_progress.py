import io
import sys
import time

import pytest

import vaxfield
from vaxfield.messages import progress as terminal


class Screen(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def watch(monkeypatch):
    """pytest puts its own standard error back between a fixture and its test, so the test calls this."""

    def watch():
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(sys, "stderr", screen := Screen())
        return screen

    return watch


def test_quick_work_shows_no_bar(watch, monkeypatch):
    monkeypatch.setattr(terminal, "PATIENCE_SECONDS", 600)
    screen = watch()
    vaxfield.cohort(example="israel")
    assert not screen.getvalue()


def test_any_analysis_that_takes_a_while_shows_one_and_puts_the_cursor_back(watch, monkeypatch):
    from vaxfield.analyses.households.fitting import final_size as fitting

    def slow_fit(*arguments, **options):
        deadline = time.monotonic() + 30
        while "Working" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
        return fit(*arguments, **options)

    screen, fit = watch(), fitting.by_final_size
    monkeypatch.setattr(terminal, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(fitting, "by_final_size", slow_fit)
    vaxfield.households(example="tecumseh")
    assert "Working" in screen.getvalue()
    assert screen.getvalue().rindex("\x1b[?25h") > screen.getvalue().rindex("\x1b[?25l")
    assert sys.stderr is screen


def test_a_stage_with_a_total_takes_the_bar_over(watch):
    screen = watch()
    with terminal.progress("Working"), terminal.progress("Simulating", 4) as advance:
        advance(1)
    assert "Simulating" in screen.getvalue()


def test_a_watcher_hears_of_no_stage_within_one_that_has_a_total():
    heard = []
    with terminal.watched_by(lambda *stage: heard.append(stage)), terminal.progress("Working"):
        with terminal.progress("Analysing", 2) as advance:
            with terminal.progress("Resampling", 9) as inner:
                inner(1)
            advance(1)
        assert heard == [("Working", 0, None), ("Analysing", 0, 2), ("Analysing", 1, 2)]
