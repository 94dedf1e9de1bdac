"""Frozen dataclasses to plain JSON values and back, by their declared types.

A file chooses values only, never types: nothing it names is imported or called.
"""

import dataclasses
import math
from collections.abc import Callable
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

from core.model import Unparsed, fields_of

Reader = Callable[[Any], Any]


class ShapeError(Exception):
    """A value does not fit its type. `place` is filled in on the way out."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause
        self.place = ""

    def within(self, step: str) -> ShapeError:
        self.place = step + self.place
        return self


def to_plain(value: Any, brief: bool = False) -> Any:
    """Records in lists are `brief`: they leave out the fields that hold their default."""
    kind: type = type(value)
    if kind is float:
        return value if math.isfinite(value) else str(value)
    if kind is str or kind is int or kind is bool or value is None:
        return value
    if isinstance(value, Unparsed):
        return value.text
    if isinstance(value, float):
        return to_plain(float(value))
    if isinstance(value, tuple):
        return [to_plain(part, True) for part in value]
    if isinstance(value, dict):
        return {key: to_plain(part, brief) for key, part in value.items()}
    plain = {}
    for name, field in fields_of(kind).items():
        part = getattr(value, name)
        if not brief or part != field.default:
            plain[name] = to_plain(part, brief)
    return plain


@cache
def reader_for(kind: Any) -> Reader:
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        (inner,) = (reader_for(part) for part in parts if part is not NoneType)
        return lambda value: None if value is None else inner(value)
    if origin is tuple:
        return _tuple_reader(parts)
    if origin is dict:
        return _dict_reader(reader_for(parts[1]))
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        return _record_reader(kind)
    readers: dict[type, Reader] = {float: _number, int: _whole, str: _text, bool: _flag}
    return readers[kind]


def _record_reader(kind: type) -> Reader:
    fields = fields_of(kind)
    readers = {name: reader_for(field.type) for name, field in fields.items()}
    required = {name for name, field in fields.items() if field.default is dataclasses.MISSING}

    def read(value: Any) -> Any:
        if type(value) is not dict:
            raise ShapeError("should be an object")
        if not required <= value.keys():
            raise ShapeError(f'has no "{min(required - value.keys())}"')
        given = {}
        for name, part in value.items():
            if name not in readers:
                raise ShapeError(f'has an unknown key "{name}"')
            try:
                given[name] = readers[name](part)
            except ShapeError as error:
                raise error.within(f".{name}") from None
        return kind(**given)

    return read


def _tuple_reader(parts: tuple[Any, ...]) -> Reader:
    any_length = parts[-1] is Ellipsis
    readers = [reader_for(part) for part in parts if part is not Ellipsis]

    def read(value: Any) -> tuple[Any, ...]:
        if type(value) is not list:
            raise ShapeError("should be a list")
        if not any_length and len(value) != len(readers):
            raise ShapeError(f"should have {len(readers)} entries, not {len(value)}")
        done: list[Any] = []
        try:
            for k, part in enumerate(value):
                done.append(readers[0 if any_length else k](part))
        except ShapeError as error:
            raise error.within(f"[{len(done)}]") from None
        return tuple(done)

    return read


def _dict_reader(inner: Reader) -> Reader:
    def read(value: Any) -> dict[str, Any]:
        if type(value) is not dict:
            raise ShapeError("should be an object")
        done = {}
        for key, part in value.items():
            try:
                done[_text(key)] = inner(part)
            except ShapeError as error:
                raise error.within(f"[{key!r}]") from None
        return done

    return read


def _number(value: Any) -> float:
    if type(value) is float:
        return value
    if type(value) is int and value.bit_length() < 1000:
        return float(value)
    if type(value) is str:  # what was typed in a cell that is still to be put right
        return Unparsed(_text(value))
    raise ShapeError("should be a number")


def _whole(value: Any) -> float:
    if type(value) is str:
        return Unparsed(_text(value))
    number = _number(value)
    if not number.is_integer():
        raise ShapeError("should be a whole number")
    return int(value)


def _text(value: Any) -> str:
    if type(value) is not str:
        raise ShapeError("should be text, in quotes")
    if not value.isascii() and value != value.encode(errors="replace").decode():
        raise ShapeError("holds half of a Unicode character")
    return value


def _flag(value: Any) -> bool:
    if type(value) is not bool:
        raise ShapeError("should be true or false")
    return value
