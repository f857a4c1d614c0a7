"""From the text after a flag to the JSON value that its schema asks for.

Only the shape is settled here. Bounds and combinations are the server's to check.
"""

import json
import math
import re
from contextlib import suppress
from typing import Any

from trendsmith.cli.schemas import Schema, choices, forms
from trendsmith.paths import expanded

_JSON_OPENING = re.compile(r'\s*(\{|\[\s*(["\[\]{]|-?[\d.e+-]+\s*(,|\]\s*$)))')
_COMMA = re.compile(r",(?! )")  # so that "Korea, Republic of" is one name
_SPACED_PAIR = re.compile(r"(=[^,=]*), (?=[^,=]+=)")  # but "a=1, b=2" is two pairs
_NESTED = {"array", "object"}


def is_compound(schema: Schema) -> bool:
    return bool(_NESTED & forms(schema).keys())


def parse(texts: list[str], schema: Schema) -> Any:
    """The value of a flag that was given once for each text, or a ValueError."""
    if not is_compound(schema):
        return _scalar(texts[-1], schema)
    values = [_compound(entry, schema) for text in texts for entry in _entries(text)]
    if len(values) == 1:
        return values[0]
    if "array" in forms(schema):
        return [item for value in values for item in _listed(value)]
    if not all(isinstance(value, dict) for value in values):
        raise ValueError("give one name, or else NAME=VALUE each time")
    return _merged([pair for value in values for pair in value.items()], schema)


def placeholder(schema: Schema) -> str:
    """How `--help` shows the value."""
    kinds = forms(schema)
    if "object" in kinds and "array" not in kinds:
        return "TEXT|NAME=VALUE,..." if "string" in kinds else "NAME=VALUE,..."
    if "array" not in kinds:
        names = {"string": "TEXT", "integer": "N", "number": "X", "boolean": "true|false"}
        shown = ("|".join(map(str, choices(form))) or names[kind] for kind, form in kinds.items())
        return "|".join(shown)
    if "prefixItems" in kinds["array"]:
        return "A,B"
    item = _item(kinds["array"])
    if "object" in forms(item):
        return "JSON"
    return f"{placeholder(item)} ..." if is_compound(item) else f"{placeholder(item)},..."


def _entries(text: str) -> list[str]:
    """`@FILE` stands for the file's JSON, or for the flag once with each of its lines."""
    if not text.startswith("@"):
        return [text]
    try:
        content = expanded(text[1:]).read_text(encoding="utf-8-sig")
    except OSError as error:
        raise ValueError(f"cannot read {text[1:]}: {error.strerror}") from None
    except UnicodeError:
        raise ValueError(f"{text[1:]} is not UTF-8 text") from None
    if not content.strip():
        raise ValueError(f"{text[1:]} is empty")
    if _JSON_OPENING.match(content):
        return [content]
    return [line.strip() for line in content.splitlines() if line.strip()]


def _compound(text: str, schema: Schema) -> Any:
    kinds = forms(schema)
    if _JSON_OPENING.match(text):
        value = _json(text)
        return [value] if isinstance(value, dict) and "object" not in kinds else value
    if "object" in kinds and ("=" in text or len(kinds) == 1):
        return _mapping(text, schema)
    if "array" not in kinds:
        return _scalar(text, schema)
    item = _item(kinds["array"])
    if is_compound(item):  # a list of pairs takes one pair at a time
        if "prefixItems" not in kinds["array"]:
            return [_compound(text, item)]
        return [_compound(piece, item) for piece in _pieces(text, item)]
    pieces = _pieces(text, item)
    if len(pieces) == 1 and "prefixItems" in kinds["array"]:
        pieces = [piece.strip() for piece in text.split(",")]
    if len(pieces) == 1 and kinds.keys() - _NESTED:
        return _scalar(text, schema)
    return [_scalar(piece, item) for piece in pieces]


def _mapping(text: str, schema: Schema) -> dict[str, Any]:
    """`a=1,b=2`. In `a=1,2` the name has two values; `a,1` is a line of a CSV file."""
    pairs: list[tuple[str, Any]] = []
    name = None
    plain = _SPACED_PAIR.sub(r"\1,", text) if "=" in text else _COMMA.sub("=", text, count=1)
    for piece in _COMMA.split(plain):
        if "=" in piece:
            name, _, piece = map(str.strip, piece.partition("="))
        if not name:
            raise ValueError(f"write {text!r} as NAME=VALUE")
        member = _member(schema, name)
        is_plain = forms(member).keys() - _NESTED
        pairs.append((name, _scalar(piece, member) if is_plain else _compound(piece, member)))
    return _merged(pairs, schema)


def _merged(pairs: list[tuple[str, Any]], schema: Schema) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for name, value in pairs:
        if name in merged and "array" not in forms(_member(schema, name)):
            raise ValueError(f"{name!r} has more than one value; give it one")
        merged[name] = _listed(merged[name]) + _listed(value) if name in merged else value
    return merged


def _scalar(text: str, schema: Schema) -> Any:
    kinds = {kind: form for kind, form in forms(schema).items() if kind not in _NESTED}
    for form in kinds.values():
        for choice in choices(form):
            if str(choice).casefold() == text.casefold():
                return choice
    free = {kind for kind, form in kinds.items() if not choices(form)}
    number = _number(text)
    is_allowed = "number" in free or ("integer" in free and isinstance(number, int))
    # Where text would do as well, 007 and 1.10 are labels and must stay as they are.
    if number is not None and is_allowed and ("string" not in free or str(number) == text):
        return number
    if "string" in free:
        return text
    if "boolean" in free and text in ("true", "false"):
        return text == "true"
    words = {"integer": "a whole number", "number": "a number", "boolean": "true or false"}
    wanted = (" or ".join(map(str, choices(form))) or words[kind] for kind, form in kinds.items())
    raise ValueError(f"give {' or '.join(wanted)}, not {text!r}")


def _number(text: str) -> int | float | None:
    for kind in (int, float):
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := kind(text)):
                return number
    return None


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"this is not valid JSON ({error})") from None


def _pieces(text: str, item: Schema) -> list[str]:
    is_numeric = forms(item).keys() <= {"integer", "number"}
    return [piece.strip() for piece in (text.split(",") if is_numeric else _COMMA.split(text))]


def _item(array: Schema) -> Schema:
    return {"anyOf": array["prefixItems"]} if "prefixItems" in array else array.get("items", {})


def _member(schema: Schema, name: str) -> Schema:
    mapping = forms(schema)["object"]
    others = mapping.get("additionalProperties")
    if name in mapping.get("properties", {}):
        return mapping["properties"][name]
    if isinstance(others, dict):
        return others
    return {"anyOf": list(mapping.get("patternProperties", {}).values())}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
