"""The parts that recipes name by their `type`.

A part is a class in a module of its package. Adding the file is all that it takes to offer it.
"""

import importlib
import pkgutil
from functools import cache
from typing import Annotated, Any, ClassVar, TypeAlias, cast

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, SerializeAsAny

from affectd.drivers.settings import Settings
from affectd.drivers.stream import Floats

Seconds: TypeAlias = Annotated[float, Field(gt=0, le=600)]
SecondsAgo: TypeAlias = Annotated[float, Field(ge=0, le=600)]
Hertz: TypeAlias = Annotated[float, Field(ge=1e-4, le=10_000)]


def _finite_array(value: object) -> Floats:
    if not isinstance(value, np.ndarray) or not np.isfinite(value).all():
        raise ValueError("expected an array of finite numbers")
    return value.astype(np.float64, copy=False)


Array: TypeAlias = Annotated[Any, PlainValidator(_finite_array)]
"""Learnt numbers, which the model file stores as a plain array."""


class UnknownPartError(ValueError):
    def __init__(self, name: str, known: list[str]) -> None:
        super().__init__(f"unknown type {name!r}; choose from {', '.join(known)}")
        self.name = name


class Part(Settings):
    """Frozen settings. Each subclass narrows `type` to its own name, with that as its default."""

    package: ClassVar[str]
    type: str


@cache
def _parts(base: type[Part]) -> dict[str, type[Part]]:
    package = importlib.import_module(base.package)
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{base.package}.{module.name}")
    found, pending = {}, base.__subclasses__()
    while pending:
        part = pending.pop()
        pending += part.__subclasses__()
        if isinstance(name := part.model_fields["type"].default, str):
            found[name] = part
    return found


def by_type(base: type[Part]) -> BeforeValidator:
    """A validator that turns a table with a `type` into the subclass of that name."""

    def choose(value: object) -> object:
        if not isinstance(value, dict):
            return value
        parts = _parts(base)
        if (name := str(value.get("type"))) not in parts:
            raise UnknownPartError(name, sorted(parts))
        return parts[name].model_validate(value)

    return BeforeValidator(choose)


WHOLE = cast(Any, SerializeAsAny)()
"""Marks a field of parts, so that it is saved with the fields of each subclass."""
