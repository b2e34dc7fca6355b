"""From a command's signature to a Click command, so that shared options are written once.

A parameter is one of three things:
- declared as in `parameters`: Click parses it;
- of a type that the frame supplies (`Team`, `Progress`);
- of a type that is built (`Grating`, or a dataclass of options): its builder's parameters are treated in turn.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from typing import Any, get_type_hints

import click

from parbic.cli.options import load_case
from parbic.cli.parameters import click_parameter
from parbic.structure.grating import Grating


def wired(command: Callable[..., None], supplied: Mapping[Any, Any]) -> click.Command:
    """The Click command that has every option that `command` needs, and calls it."""
    return click.Command(
        None,
        context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
        callback=lambda **values: _call(command, values, dict(supplied)),
        params=[click_parameter(parameter) for parameter in _options(command, supplied).values()],
        help=inspect.getdoc(command),
    )


def _parameters(function: Any) -> list[inspect.Parameter]:
    hints = get_type_hints(function, include_extras=True)
    return [
        parameter.replace(annotation=hints[name]) for name, parameter in inspect.signature(function).parameters.items()
    ]


def _builder(hint: Any) -> Any:
    return load_case if hint is Grating else hint if is_dataclass(hint) else None


def _options(function: Any, supplied: Mapping[Any, Any]) -> dict[str, inspect.Parameter]:
    """The function's own options come first in the help, and the shared ones after them."""
    own, shared = {}, {}
    for parameter in _parameters(function):
        if parameter.annotation in supplied:
            continue
        if builder := _builder(parameter.annotation):
            shared.update(_options(builder, supplied))
        else:
            own[parameter.name] = parameter
    return own | shared


def _call(function: Any, values: Mapping[str, Any], built: dict[Any, Any]) -> Any:
    arguments = {}
    for parameter in _parameters(function):
        hint = parameter.annotation
        if hint not in built and (builder := _builder(hint)):
            built[hint] = _call(builder, values, built)
        arguments[parameter.name] = built[hint] if hint in built else values[parameter.name]
    return function(**arguments)
