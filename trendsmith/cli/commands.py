"""A job as the command that runs it."""

import json
import re
import shlex
from collections.abc import Mapping
from typing import Any

from trendsmith.cli.flags import flags_of, job_sections, reading_section
from trendsmith.cli.schemas import job_schemas

_PLAIN = re.compile(r"[\w .()*+-]+")  # with nothing that a flag's own notation would take apart


def command_text(job: Mapping[str, Any], file: str, read: Mapping[str, Any]) -> str:
    given = {"data": job["data"], "params": job["params"], "read": read}
    words = ["trendsmith", "fit", job["method"], *filter(None, [file])]
    for flag in flags_of([*job_sections(job_schemas()[job["method"]]), reading_section()]):
        value = given.get(flag.section.key, {}).get(flag.field)
        if isinstance(value, bool):
            words.append(flag.name if value else f"--no-{flag.name[2:]}")
        elif value is not None and not (file and flag.field == "dataset"):
            words += [flag.name, _written(value, is_compound=flag.is_compound)]
    return shlex.join(words)


def _written(value: Any, *, is_compound: bool) -> str:
    if not is_compound:
        return str(value)
    pairs = value.items() if isinstance(value, dict) else [[each] for each in _listed(value)]
    if all(isinstance(each, str) and _PLAIN.fullmatch(each) for pair in pairs for each in pair):
        return ",".join("=".join(pair) for pair in pairs)
    return json.dumps(value if isinstance(value, dict) else _listed(value), ensure_ascii=False)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
