"""Progress bars appear on a terminal, and plain lines in logs and pipes."""

import io
import os
import sys

import pytest

from pyddemsc.progress import Progress


def count(shown):
    with Progress("Curves", shown, total=2) as bar:
        bar.advance(1, "first")
        bar.advance(1)
    with Progress("Family", shown) as bar:
        bar.advance()


@pytest.mark.parametrize("shown", [True, False])
def test_a_terminal_gets_a_bar_if_asked(monkeypatch, shown):
    termios = pytest.importorskip("termios")
    screen, device = os.openpty()
    termios.tcsetwinsize(device, (24, 80))
    with open(device, "w") as terminal, open(screen, "rb", 0) as reader:
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", terminal)
            count(shown)
        print("END", file=terminal, flush=True)
        text = b""
        while b"END" not in text:
            text += reader.read(4096)
    assert (b"Curves: 100%" in text, b"Family: 1 point" in text) == (shown, shown)


def test_a_log_gets_plain_lines_if_asked(capfd):
    count(False)
    assert tuple(capfd.readouterr()) == ("", "")
    count(True)
    printed, log = capfd.readouterr()
    assert not printed and all(line.isprintable() and line.isascii() for line in log.split("\n"))
    assert [line.split()[:2] for line in log.splitlines()] == [
        ["Curves:", "0%"], ["Curves:", "100%"], ["Family:", "0"], ["Family:", "1"],
    ]  # fmt: skip


def test_a_missing_or_closed_stream_gets_none(monkeypatch, capfd):
    closed = io.StringIO()
    closed.close()
    for stream in (None, closed):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", stream)
            count(True)
    assert tuple(capfd.readouterr()) == ("", "")
