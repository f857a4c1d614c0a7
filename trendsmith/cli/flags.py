"""A flag for each field of a schema, and commands that take such flags."""

import inspect
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from trendsmith.cli import values
from trendsmith.cli.schemas import Schema, forms, resolved, upload_properties
from trendsmith.errors import ApiError, UsageError

Given = Mapping[str, dict[str, Any]]
"""The values of the flags that were given, by section and field."""

_HINTS = """\b
Lists:  --columns A,B  or  --columns A --columns B
Maps:   --where region=North,South --where year=2024
Pairs:  the flag once for each pair, with A,B
Each of these also takes JSON, or @FILE with JSON or one entry a line."""


@dataclass(frozen=True, slots=True)
class Section:
    key: str  # the part of the request, such as "params"
    title: str
    properties: Mapping[str, Schema]
    required: Sequence[str] = ()


@dataclass(frozen=True, slots=True)
class Flag:
    section: Section
    field: str
    name: str  # as it is typed, with its hyphens
    namesake: str | None = None  # the flag of another section's field of the same name

    @property
    def schema(self) -> Schema:
        return resolved(self.section.properties[self.field])

    @property
    def keyword(self) -> str:
        return f"{self.section.key}__{self.field}"

    @property
    def is_switch(self) -> bool:
        return forms(self.schema).keys() == {"boolean"}

    @property
    def is_compound(self) -> bool:
        return values.is_compound(self.schema)

    def parameter(self) -> inspect.Parameter:
        option = typer.Option(
            f"{self.name}/--no-{self.name[2:]}" if self.is_switch else self.name,
            metavar=None if self.is_switch else values.placeholder(self.schema),
            help=self._help(),
            rich_help_panel=self.section.title,
            show_default=False,
        )
        return inspect.Parameter(
            self.keyword,
            inspect.Parameter.KEYWORD_ONLY,
            default=inspect.Parameter.empty if self.field in self.section.required else None,
            annotation=Annotated[(bool if self.is_switch else list[str]) | None, option],
        )

    def value(self, typed: bool | list[str]) -> Any:
        try:
            return typed if isinstance(typed, bool) else values.parse(typed, self.schema)
        except ValueError as error:
            other = f" Or did you mean {self.namesake}?" if self.namesake else ""
            raise UsageError(f"{self.name}: {error}.{other}") from None

    def _help(self) -> str:
        text = " ".join(self.schema.get("description", "").split())
        default = self.schema.get("default")
        if self.is_switch and default is not None:
            return f"{text}  [default: on]" if default else text
        if default in (None, "", [], {}):
            return text
        shown = ",".join(map(str, default)) if isinstance(default, list) else str(default)
        return f"{text}  [default: {shown.removesuffix('.0')}]"


def section(key: str, title: str, schema: Schema, *, without: Sequence[str] = ()) -> Section:
    schema = resolved(schema)
    properties = {k: v for k, v in schema.get("properties", {}).items() if k not in without}
    return Section(key, title, properties, schema.get("required", ()))


def job_sections(job: Schema) -> list[Section]:
    parts = job["properties"]
    return [
        section("params", "The method", parts["params"]),
        section("data", "Which column is what", parts["data"], without=["table"]),
        section("job", "The job", job, without=["method", "data", "params"]),
    ]


def reading_section() -> Section:
    schema = {"properties": upload_properties()}
    return section("read", "Reading the file", schema, without=["name"])


def flags_of(sections: Sequence[Section], reserved: Sequence[str] = ()) -> list[Flag]:
    """An earlier section keeps a contested name. A later one's is prefixed: --read-missing."""
    flags: dict[str, Flag] = {}
    for part in sections:
        for field in part.properties:
            name = plain = "--" + field.replace("_", "-")
            if plain in flags or plain in reserved:
                name = f"--{part.key}-{plain[2:]}"
            if plain in flags:
                flags[plain] = replace(flags[plain], namesake=name)
            flags[name] = Flag(part, field, name)
    return list(flags.values())


def command_with_flags(
    name: str, function: Callable[..., None], sections: Sequence[Section], description: str
) -> Any:
    """A command with the function's own arguments, except the first, which gets the `Given`."""
    own = list(inspect.signature(function).parameters.values())[1:]
    reserved = ["--help", "--json", *("--" + each.name.replace("_", "-") for each in own)]
    flags = flags_of(sections, reserved)

    def run(**arguments: Any) -> None:
        given: dict[str, dict[str, Any]] = {part.key: {} for part in sections}
        for flag in flags:
            if (typed := arguments.pop(flag.keyword)) is not None:
                given[flag.section.key][flag.field] = flag.value(typed)
        try:
            function(given, **arguments)
        except ApiError as error:
            if names := list(dict.fromkeys(_flags_named_by(error, flags))):
                error.add_note(f"On the command line: {', '.join(names)}.")
            raise

    run.__signature__ = inspect.Signature([*own, *(flag.parameter() for flag in flags)])  # type: ignore[attr-defined]
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(
        name,
        cls=SectionedCommand,
        help=description,
        short_help=re.split(r"(?<=[?.])\s", description)[0],
        epilog=_HINTS if len(sections) > 1 else None,
    )(run)
    return typer.main.get_command(app)


def _flags_named_by(error: ApiError, flags: Sequence[Flag]) -> Iterator[str]:
    """The server speaks of `data.time`, where the user types --time."""
    text = f"{error.field} {error.message}"
    for flag in flags:
        is_nested = flag.section.key in ("data", "params")
        path = f"{flag.section.key}.{flag.field}" if is_nested else flag.field
        is_mentioned = (is_nested or "_" in path) and re.search(rf"\b{re.escape(path)}\b", text)
        if is_mentioned or error.field == path:
            yield flag.name


class SectionedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = defaultdict(list)
        for parameter in self.get_params(ctx):
            title = getattr(parameter, "rich_help_panel", None) or "Options"
            is_argument = parameter.param_type_name == "argument"
            if record := parameter.get_help_record(ctx):
                entry = (parameter.metavar, record[1]) if is_argument else record
                records["Arguments" if is_argument else title].append(entry)
        for title, rows in records.items():
            with formatter.section(title):
                formatter.write_dl(rows)


def lazy_group(builders: Callable[[], Mapping[str, Callable[[], Any]]]) -> type[TyperGroup]:
    """A group whose further commands are built only when one is run or they are listed."""

    class LazyGroup(TyperGroup):
        def list_commands(self, ctx: Any) -> list[str]:
            return [*builders(), *self.commands]

        def get_command(self, ctx: Any, cmd_name: str) -> Any:
            if build := builders().get(cmd_name.replace("-", "_")):
                return build()
            if cmd_name not in self.commands:
                names = ", ".join(self.list_commands(ctx))
                ctx.fail(f"There is no {cmd_name!r}. Choose from {names}.")
            return self.commands[cmd_name]

    return LazyGroup
