"""A command's parameter, declared as `Annotated[type, option(...)]`, and the Click parameter that it becomes."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args, get_origin

import click

from parbic.errors import InputError


@dataclass(frozen=True)
class Declared:
    """Without `parse`, the type decides: `bool` is a flag, and a `Literal` a choice. A `Sequence` may be repeated."""

    help: str
    parse: Callable[[str], Any] | None = None
    metavar: str | None = None
    names: tuple[str, ...] = ()
    positional: bool = False

    def read(self, text: Any) -> Any:
        try:
            return self.parse(text) if self.parse and isinstance(text, str) else text
        except InputError as error:
            raise click.BadParameter(str(error)) from error


def option(parse: Callable[[str], Any], metavar: str, help: str, *names: str) -> Declared:
    """An option that `parse` reads. Annotate a tuple or a list that one word yields as `Any`."""
    return Declared(help, parse, metavar, names)


def switch(help: str) -> Declared:
    """A flag or a choice. A flag that is on by default is turned off by --no-NAME."""
    return Declared(help)


def file_option(metavar: str, help: str) -> Declared:
    return option(lambda text: Path(os.path.expanduser(text)), metavar, help)


def path_argument(metavar: str, help: str) -> Declared:
    return Declared(help, Path, metavar, positional=True)


def click_parameter(parameter: inspect.Parameter) -> click.Parameter:
    (hint, declared), name, default = get_args(parameter.annotation), parameter.name, parameter.default
    common: dict[str, Any] = {"help": declared.help, "metavar": declared.metavar}
    if declared.positional:
        return click.Argument([name], type=declared.read, **common)
    dashed = name.replace("_", "-")
    if hint is bool:
        flags = f"--{dashed}/--no-{dashed}" if default else f"--{dashed}"
        return click.Option([name, flags], is_flag=True, default=default, show_default=default, **common)
    if default is parameter.empty:
        common["required"] = True
    elif default not in (None, ()):
        common.update(default=default, show_default=True)
    return click.Option(
        [name, *(declared.names or [f"--{dashed}"])],
        type=declared.read if declared.parse else click.Choice(get_args(hint)),
        multiple=get_origin(hint) is Sequence,
        **common,
    )
