"""Arithmetic over named parameters. It is parsed and evaluated here, and never run as code."""

from __future__ import annotations

import ast
import cmath
import difflib
import operator
import re
from collections.abc import Callable, Collection
from typing import Any

from parbic import limits
from parbic.errors import InputError
from parbic.reading.values import MINUS_SIGNS, shown

FUNCTIONS = {"sqrt": cmath.sqrt, "sin": cmath.sin, "cos": cmath.cos, "tan": cmath.tan}
# i and j are the imaginary unit.
CONSTANTS = {"pi": complex(cmath.pi), "i": 1j, "j": 1j}
ALLOWED = "Use numbers, parameters, + - * / **, brackets, pi, sqrt, sin, cos and tan."
_OPERATORS: dict[type, Callable[..., complex]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: lambda base, power: _plain(base) ** _plain(power),
    ast.UAdd: operator.pos,
    ast.USub: lambda value: 0 - value,
}
_TOKEN = re.compile(r"\s*(?:((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)([ij]\b)?|([^\W\d]\w*)|(\*\*|[-+*/()]))")


class NotArithmetic(InputError):
    """The text is no expression, or names something that is not known."""


def evaluate(text: str, names: Collection[str], value_of: Callable[[str], float]) -> complex:
    """The value of an expression. It is a float unless it has an imaginary part."""
    limits.EXPRESSION_LENGTH.check(len(text))
    words, atoms, rest = _with_placeholders(text.translate(MINUS_SIGNS).strip())

    def value(node: ast.expr) -> complex:
        match node:
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(operand))
            case ast.Call(ast.Name(word), [argument], []) if atoms[word] in FUNCTIONS:
                return FUNCTIONS[atoms[word]](_plain(value(argument)))
            case ast.Name(word):
                return _atom(atoms[word], names, value_of)
        raise SyntaxError

    try:
        if rest:
            raise SyntaxError
        result = value(ast.parse(" ".join(words), mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError):
        raise NotArithmetic(f"{shown(text)} is neither a number nor arithmetic. {ALLOWED}") from None
    except ZeroDivisionError:
        raise InputError(f"{shown(text)} divides by zero.") from None
    except (OverflowError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        result = complex(cmath.inf)
    if not cmath.isfinite(result):
        raise InputError(f"{shown(text)} is too large.")
    return _plain(result)


def _with_placeholders(text: str) -> tuple[list[str], dict[str, Any], str]:
    """The words, the number or name that each placeholder among them stands for, and any rest that is no word.

    Python's parser sees only placeholders, so that a parameter may be called lambda.
    """
    words: list[str] = []
    atoms: dict[str, Any] = {}
    position = 0
    while token := _TOKEN.match(text, position):
        digits, imaginary, name, symbol = token.groups()
        words.append(symbol or f"a{len(atoms)}")
        if digits:
            atoms[words[-1]] = float(digits) * (1j if imaginary else 1)
        elif name:
            atoms[words[-1]] = name
        position = token.end()
    return words, atoms, text[position:]


def _atom(atom: str | complex, names: Collection[str], value_of: Callable[[str], float]) -> complex:
    if not isinstance(atom, str):
        return atom
    if atom in names:
        return value_of(atom)
    if atom not in CONSTANTS:
        raise NotArithmetic(unknown_parameter(atom, names))
    return CONSTANTS[atom]


def unknown_parameter(name: object, names: Collection[str]) -> str:
    if not names:
        return f"unknown parameter {shown(name)}: the case has none. List them under [parameters]."
    hint = "".join(f" Did you mean '{close}'?" for close in difflib.get_close_matches(str(name)[:100], names, 1))
    return f"unknown parameter {shown(name)}.{hint} The case has: {', '.join(names)}."


def _plain(value: complex) -> complex:
    return value if value.imag else value.real
