"""datasets upload, list, show and delete."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from trendsmith.cli.commands import command_text
from trendsmith.cli.connection import connect
from trendsmith.cli.fit import STANDARD_INPUT, file_content
from trendsmith.cli.flags import Given, command_with_flags, lazy_group, reading_section
from trendsmith.cli.terminal import AsJson, Limit, fields, moment, prose, show, show_list, table

if TYPE_CHECKING:
    from trendsmith.client import Dataset

_EXAMPLES = 3


def _upload(
    given: Given,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The table; - is standard input.")],
    name: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="What jobs call it. Default: FILE without its ending."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Store a table and say how it was read. The same name again makes a new version."""
    content = file_content(file)
    if name is None and file != STANDARD_INPUT:
        name = file.stem
    with connect() as client:
        dataset = client.upload(content, name, **given["read"])
    show(dataset, as_json, *_description(dataset))


def _upload_command() -> Any:
    return command_with_flags("upload", _upload, [reading_section()], inspect.getdoc(_upload) or "")


app = typer.Typer(
    cls=lazy_group(lambda: {"upload": _upload_command}),
    help="Upload, list and delete tables.",
    no_args_is_help=True,
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="Its newest version; or give an id.")]


@app.command("list")
def list_all(
    name: Annotated[str | None, typer.Option(help="Only the versions of this one.")] = None,
    limit: Limit = 20,
    as_json: AsJson = False,
) -> None:
    """Show every version of your datasets, newest first."""
    with connect() as client:
        show_list(client.datasets.list(name), _row, limit, as_json)


@app.command("show")
def show_one(name: Name, as_json: AsJson = False) -> None:
    """Show a dataset's columns and how it was read."""
    with connect() as client:
        dataset = client.datasets.get(name)
    show(dataset, as_json, *_description(dataset))


@app.command()
def delete(name: Name, as_json: AsJson = False) -> None:
    """Remove one version. The results of its jobs stay."""
    with connect() as client:
        dataset = client.datasets.get(name)
        client.datasets.delete(dataset)
    text = f"Deleted version {dataset['version']} of {dataset['name']}."
    show({"deleted": dataset["id"]}, as_json, text)


def _row(dataset: "Dataset") -> dict[str, Any]:
    return {
        "id": dataset["id"],
        "name": dataset["name"],
        "version": dataset["version"],
        "rows": dataset["rows"],
        "columns": len(dataset["columns"]),
        "created": moment(dataset["created_at"]),
    }


def _description(dataset: "Dataset") -> Iterator[str]:
    reading, preview = dict(dataset["reading"]), dataset.get("preview", {})
    notes = reading.pop("notes")
    yield from fields(_row(dataset) | reading)
    yield ""
    yield from table(
        [
            {
                "column": column["name"],
                "kind": column["kind"],
                "missing": column["missing"] or None,
                "first values": preview.get(column["name"], [])[:_EXAMPLES],
            }
            for column in dataset["columns"]
        ]
    )
    remarks = (column[kind] for column in dataset["columns"] for kind in ("note", "problem"))
    for note in filter(None, [*notes, *remarks]):
        yield from ("", *prose(note))
    if suggestion := dataset.get("suggestion"):
        yield from ("", *prose(" ".join([*suggestion["reasons"], suggestion["question"] or ""])))
        jobs: list[Any] = suggestion["choices"] if suggestion["question"] else [suggestion]
        for job in jobs:
            on_dataset = {**job, "data": {"dataset": dataset["name"], **job["data"]}}
            yield f"  {command_text(on_dataset, '', {})}"
