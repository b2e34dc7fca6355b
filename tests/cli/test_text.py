"""JSON for scripts, columns for people, and progress."""

import json

import numpy as np

from parbic.cli import progress
from parbic.cli.progress import Reporter
from parbic.cli.text import to_json, to_text
from parbic.files.tables.table import Column, Table


def test_json_is_strict():
    document = {"z": np.array([1 + 2j, complex(np.nan, 1)]), "q": np.inf, "n": np.int64(3), "ok": (np.True_, None)}
    assert json.loads(to_json(document)) == {"z": [[1, 2], [None, 1]], "q": None, "n": 3, "ok": [True, None]}


def test_a_narrow_terminal_loses_nothing_and_text_stays_text(monkeypatch):
    monkeypatch.setenv("COLUMNS", "10")
    columns = [Column("beta", [2.096444776568 + 0.583562826423j], 1e-12), Column("unused", [None])]
    text = to_text(Table(columns, title="[bold]a[/bold]\x1b[2J"))
    assert "2.096444776568+0.583562826423i" in text
    assert text.startswith(r"[bold]a[/bold]\x1b[2J")
    assert "unused" not in text


def test_a_log_gets_few_lines_of_progress(monkeypatch, capsys):
    now = 0.0
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    reporter = Reporter(speaks=True, bar=False)
    for done in range(10_000):
        now = 10.0 * done
        reporter("sweep", done, 10_000)
    printed = capsys.readouterr()
    assert 50 < printed.err.count("sweep") < 500
    assert not printed.out


def test_a_terminal_gets_a_bar(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_START", 0.0)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1")
    reporter = Reporter(speaks=True, bar=True)
    reporter("[red]step[/red]", 1, None)
    reporter.close()
    printed = capsys.readouterr()
    assert "[red]step[/red]  1" in printed.err
    assert not printed.out
