"""Lay out the sources of the site: the manual's pages, a menu from its index, and the reference from the code itself.

python pages.py FOLDER
"""

import inspect
import re
import shutil
import sys
from importlib import import_module
from pathlib import Path

import click

import parbic
from parbic.cli.main import COMMANDS

DOCS = Path(__file__).resolve().parents[1]
# What a grating holds for the solvers is internal, so its members are listed.
GRATING = "parameters, with_parameters, resolve_omega, sources, dispersive, lossless, floating"
GENERATED = {"Tutorials": ["gallery/index"], "Reference": ["api", "options"], "Background": ["contributing"]}


def menu(index):
    parts = []
    for title, links in re.findall(r"^## (.*)\n\n((?:- .*\n)+)", index, re.MULTILINE):
        names = re.findall(r"\]\(([\w-]+)\.md\)", links) + GENERATED.get(title, [])
        parts.append("\n".join([":::{toctree}", ":hidden:", f":caption: {title}", "", *names, ":::"]))
    return "\n\n".join(parts)


def api():
    """A page for each kind of public name."""
    kinds = {"Functions": [], "Structures and settings": [], "Results": [], "Errors": []}
    for name in parbic.__all__:
        item = getattr(parbic, name)
        if not inspect.isclass(item):
            kinds["Functions"].append(f".. autofunction:: parbic.{name}")
        elif issubclass(item, Exception):
            kinds["Errors"].append(f".. autoexception:: parbic.{name}")
        else:
            result = issubclass(item, parbic.Result | parbic.Mode | parbic.NamedMaterial)
            entry = f".. autoclass:: parbic.{name}{'()' * result}\n   :members: {GRATING * (item is parbic.Grating)}"
            if hasattr(item, "boundary"):
                entry += "\n   :exclude-members: boundary, vanishes"
            kinds["Results" if result else "Structures and settings"].append(
                entry + "\n   :exclude-members: faces" * (item is parbic.Layer)
            )
    pages = {
        f"api-{title.split()[0].lower()}": f"{title}\n{'=' * len(title)}\n\n" + "\n\n".join(entries)
        for title, entries in kinds.items()
    }
    head = "Python reference\n================\n\n"
    head += "The tests run every example. Each assumes ``import numpy as np`` and ``import parbic``."
    return pages | {"api": head + "\n\n.. toctree::\n   :maxdepth: 2\n\n" + "".join(f"   {name}\n" for name in pages)}


def as_markdown(text):
    """A sentence of help. Flags become code, which keeps their two hyphens from being set as a dash."""
    # Every other piece is code already.
    pieces = text.split("`")
    for index in range(0, len(pieces), 2):
        escaped = re.sub(r"[\\*_$<\[\]]", r"\\\g<0>", pieces[index])
        pieces[index] = re.sub(r"--[a-z]+(?:-[a-z]+)*", r"`\g<0>`", escaped)
    return "`".join(pieces)


def description(command):
    """The paragraphs of a command's help. Click starts one whose lines must stay as they are with a backspace."""
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        if paragraph.startswith("\b"):
            # The page wraps a long command by itself.
            joined = re.sub(r"\\\n +", "", paragraph.removeprefix("\b"))
            yield f"```text{joined}\n```"
        else:
            yield as_markdown(paragraph)


def command_section(name):
    """Options are a list of definitions, since a table with their long choices is too wide for a phone."""
    command = import_module(f"parbic.cli.commands.{name}").command
    context = click.Context(command, info_name=f"parbic {name}", show_default=True)
    usage = " ".join([f"parbic {name}", *command.collect_usage_pieces(context)])
    paragraphs = [f"## {name}", f"```text\n{usage}\n```", *description(command)]
    for parameter in sorted(command.params, key=lambda each: isinstance(each, click.Option)):
        flag, text = parameter.get_help_record(context)
        paragraphs.append(f"`{flag}`\n: {as_markdown(text)}")
    return "\n\n".join(paragraphs)


def options():
    head = "# Command reference\n\nThis page is made from the parser. [Commands](commands.md) explains the output."
    return "\n\n".join([head, *map(command_section, COMMANDS)])


def lay_out(folder):
    shutil.copytree(DOCS, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("site", "__pycache__"))
    shutil.copytree(DOCS / "site", folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("pages.py", "__pycache__"))
    index = (DOCS / "index.md").read_text(encoding="utf-8")
    pages = {f"{name}.rst": text for name, text in api().items()} | {"options.md": options()}
    made = "- [Gallery](gallery/index.rst)\n- [Python reference](api.rst)\n- [Command reference](options.md)"
    pages["index.md"] = f"{index}\n## Made from the code\n\n{made}\n\n{menu(index)}"
    pages["contributing.md"] = (DOCS.parent / "CONTRIBUTING.md").read_text(encoding="utf-8").replace("](docs/", "](")
    for name, text in pages.items():
        (folder / name).write_text(text + "\n", encoding="utf-8")
    for page in folder.glob("*.md"):
        # The word that keeps the tests from running a block means nothing to Sphinx.
        text = page.read_text(encoding="utf-8").replace("](../CONTRIBUTING.md", "](contributing.md")
        page.write_text(re.sub(r"^(```\w+) \w+$", r"\1", text, flags=re.MULTILINE), encoding="utf-8")


if __name__ == "__main__":
    lay_out(Path(sys.argv[1]))
