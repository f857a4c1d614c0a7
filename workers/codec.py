"""The bytes in which shards hand values to one another.

It carries JSON values, tuples, dates, NumPy arrays, polars frames and series, and this project's
dataclasses, enums and pydantic models, all exactly. Unlike pickle it runs no code from the data.
"""

import dataclasses
import io
import json
from datetime import date, datetime
from enum import Enum
from importlib import import_module
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel

_OWN_PACKAGES = ("solvers", "service", "workers")


def encode(value: Any) -> bytes:
    """A line of JSON, then the binary blocks that it points into."""
    blocks = io.BytesIO()
    return json.dumps(_pack(value, blocks)).encode() + b"\n" + blocks.getvalue()


def decode(data: bytes) -> Any:
    header, _, blocks = data.partition(b"\n")
    return _unpack(json.loads(header), blocks)


def _pack(value: Any, blocks: io.BytesIO) -> Any:
    start = blocks.tell()
    match value:
        case Enum():
            return ["enum", _name_of(type(value)), value.name]
        case np.datetime64():
            return ["instant", str(value)]
        case np.generic():
            return value.item()
        case None | bool() | int() | float() | str():
            return value
        case list() | tuple():
            kind = "list" if isinstance(value, list) else "tuple"
            return [kind, [_pack(item, blocks) for item in value]]
        case dict():
            return ["dict", [[_pack(k, blocks), _pack(v, blocks)] for k, v in value.items()]]
        case date():
            return ["datetime" if isinstance(value, datetime) else "date", value.isoformat()]
        case np.ndarray():
            np.save(blocks, value, allow_pickle=False)
            return ["array", start, blocks.tell()]
        case pl.Series():
            return ["series", _pack(value.to_frame(), blocks)]
        case pl.DataFrame():
            blocks.write(value.write_ipc(None).getvalue())
            return ["frame", start, blocks.tell()]
        case BaseModel():
            return ["model", _name_of(type(value)), _pack(dict(value), blocks)]
        case _ if dataclasses.is_dataclass(value):
            fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
            return ["dataclass", _name_of(type(value)), _pack(fields, blocks)]
    raise TypeError(f"A step cannot return a {type(value).__name__}; see workers/codec.py.")


def _unpack(node: Any, blocks: bytes) -> Any:
    match node:
        case ["list", items]:
            return [_unpack(item, blocks) for item in items]
        case ["tuple", items]:
            return tuple(_unpack(item, blocks) for item in items)
        case ["dict", pairs]:
            return {_unpack(k, blocks): _unpack(v, blocks) for k, v in pairs}
        case ["date", text]:
            return date.fromisoformat(text)
        case ["datetime", text]:
            return datetime.fromisoformat(text)
        case ["instant", text]:
            return np.datetime64(text)
        case ["array", start, stop]:
            return np.load(io.BytesIO(blocks[start:stop]), allow_pickle=False)
        case ["series", frame]:
            return _unpack(frame, blocks).to_series()
        case ["frame", start, stop]:
            return pl.read_ipc(io.BytesIO(blocks[start:stop]))
        case ["enum", name, member]:
            return _class_named(name)[member]
        case ["model", name, fields]:
            return _class_named(name).model_construct(**_unpack(fields, blocks))
        case ["dataclass", name, fields]:
            return _class_named(name)(**_unpack(fields, blocks))
    return node


def _name_of(cls: type) -> str:
    return f"{cls.__module__}:{cls.__name__}"


def _class_named(name: str) -> Any:
    module, _, attribute = name.partition(":")
    if module.split(".")[0] in _OWN_PACKAGES:
        cls = getattr(import_module(module), attribute)
        if dataclasses.is_dataclass(cls) or issubclass(cls, Enum | BaseModel):
            return cls
    raise TypeError(f"{name} is not one of this project's data classes.")
