"""The manual's pages, their code blocks, and the calls of parbic in those."""

import re
import shlex
from dataclasses import dataclass
from pathlib import PurePath

from tests.ranks import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*) *(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LAUNCHERS = ("launch/run", "mpirun", "srun")


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def prose(page):
    return FENCE.sub("", read(page))


def blocks(page):
    """(language, the word that keeps it from being run, code) for each block."""
    return FENCE.findall(read(page))


def lines(code):
    """The words of each command. Those joined by && count as lines of their own."""
    commands = code.replace("\\\n", " ").replace(" && ", "\n").splitlines()
    return [words for line in commands if (words := shlex.split(line, comments=True))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@dataclass(frozen=True)
class Call:
    """`words` is a command with its arguments, or a script with its. `ranks` is None without a launcher."""

    words: list[str]
    ranks: int | None

    @property
    def is_script(self):
        return self.words[0].endswith(".py")


def call_in(words):
    """What a line of shell asks of parbic, or None if it runs something else."""
    words, ranks = list(words), None
    while words and re.match(r"\w+=", words[0]):
        del words[0]
    launcher = words.pop(0) if words and words[0] in LAUNCHERS else None
    while launcher and words[0] in ("-n", "--petsc"):
        if words.pop(0) == "-n":
            ranks = int(words.pop(0))
    if launcher == "launch/run":
        return Call(words, ranks)
    for start in (["parbic"], ["python", "-m", "parbic"], ["python", "-m", "parbic.parallel.guard"]):
        if [PurePath(word).name for word in words[: len(start)]] == start:
            return Call(words[len(start) :], ranks)
    return Call(words[1:], ranks) if words[:1] == ["python"] and words[1].endswith(".py") else None
