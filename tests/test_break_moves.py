"""Tests of tools/break_moves.py that compile nothing.

That script plants faults, which are small wrong edits, in the samplers, and checks that some test notices each.
"""

import subprocess

import pytest

from tools import break_moves


def test_the_text_of_every_fault_occurs_once_in_its_file_and_every_listed_test_exists():
    for fault in break_moves.FAULTS:
        assert (break_moves.ROOT / fault.file).read_text(encoding="utf-8").count(fault.right) == 1, fault.name
    assert all((break_moves.ROOT / path).exists() for path in break_moves.TESTS)


@pytest.mark.parametrize("words", [["no such move"], ["frailty", "no such move"]])
def test_break_moves_exits_with_2_for_a_word_that_matches_no_fault(words, capsys):
    assert break_moves.main(words) == 2
    assert "no such move" in capsys.readouterr().err


def test_the_faults_after_a_timeout_are_still_tried(tmp_path, monkeypatch, capsys):
    source, copy = tmp_path / "project", tmp_path / "copy"
    source.mkdir()
    (source / "moves.pxi").write_text("one two", encoding="utf-8")
    faults = [
        break_moves.Fault("hangs", "moves.pxi", "one", "hang"),
        break_moves.Fault("fails", "moves.pxi", "two", "x"),
    ]

    def run(command, **settings):
        """Stand in for subprocess.run: builds succeed, and the tests hang under one fault and fail under the other."""
        code = (copy / "moves.pxi").read_text(encoding="utf-8") if "pytest" in command else "one two"
        if code == "hang two":
            raise subprocess.TimeoutExpired(command, settings["timeout"])
        return subprocess.CompletedProcess(command, 1 if code == "one x" else 0, "FAILED tests/a.py::test_it")

    for name, value in {"ROOT": source, "COPY": copy, "FAULTS": faults}.items():
        monkeypatch.setattr(break_moves, name, value)
    monkeypatch.setattr(subprocess, "run", run)
    assert break_moves.main([]) == 1
    assert [line.split()[:2] for line in capsys.readouterr().out.splitlines()] == [
        ["hangs", "TIMED"],
        ["fails", "test_it"],
    ]
