"""The tutorial's steps, in order, each command in a new process."""

import re
import shlex
import shutil

from .helpers import ROOT, in_new_process

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text("utf-8")


def without_padding(text):
    return " ".join(text.split())


def run(line, folder):
    command, *words = shlex.split(line)
    if command == "cp":
        shutil.copy(*(folder / word for word in words))
        return ""
    result = in_new_process(*words, command=command, cwd=folder)
    assert result.status == 0, (line, result.err)
    return result.out + result.err


def test_each_step_prints_what_the_tutorial_shows(example, tmp_path):
    # As for a reader who comes from the README, the demo has run already.
    shutil.copytree(example, tmp_path / "demo")
    printed, kinds = "", set()
    for block in re.finditer(r"```(\w+)\n(.*?)```", TUTORIAL, re.S):
        kind, lines = block[1], block[2].splitlines()
        file = tmp_path / re.findall(r"`(demo/[^`]*)`", f"`demo/`{TUTORIAL[: block.start()]}")[-1]
        kinds.add(kind)
        if kind == "sh":
            printed = without_padding(" ".join(run(line, tmp_path) for line in lines))
        elif kind == "text":
            assert [line for line in lines if without_padding(line) not in printed] == [], printed
        elif kind == "diff":
            old, new = (line[1:] for line in lines)
            file.write_text(file.read_text("utf-8").replace(old, new, 1), "utf-8")
        elif kind == "csv":
            file.write_text(block[2], "utf-8")
        else:
            assert block[2] in file.read_text("utf-8")
    assert kinds == {"sh", "text", "diff", "csv", "toml"}
