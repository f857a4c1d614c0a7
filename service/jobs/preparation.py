"""From a table to a method's inputs. The API does this to refuse early, and workers to fit."""

from dataclasses import dataclass
from typing import Any

from service.errors import InputError, LimitError
from service.methods import get_method
from service.methods.base import Params
from service.settings import GIB, Settings
from service.tables import DataSpec, Table, split_groups
from service.tables.spec import HISTOGRAM_ROLES

Group = tuple[str | None, Table]


@dataclass(frozen=True, slots=True)
class Preparation:
    method: str
    data: DataSpec
    params: Params
    settings: Settings

    def groups(self, table: Table) -> list[Group]:
        """One group for each value of `by`; without it, one group with no name."""
        self._refuse_unread_roles()
        groups = split_groups(table, self.data)
        if len(groups) > self.settings.max_groups:
            raise LimitError(
                f"`by` makes {len(groups):,} groups and the limit is {self.settings.max_groups:,}. "
                "Choose a column with fewer values, or split the job with `where`.",
                field="data.by",
            )
        return groups

    def inputs(self, rows: Table) -> Any:
        method = get_method(self.method)
        inputs = method.prepare(rows, self.data, self.params)
        needed, limit = method.memory(inputs, self.params), self.settings.max_job_memory_bytes
        if needed > limit:
            raise LimitError(
                f"This fit would need about {needed / GIB:.3g} GiB of memory and the limit is "
                f"{limit / GIB:.3g} GiB. Use fewer rows or columns, or a smaller grid."
            )
        return inputs

    def check(self, groups: list[Group]) -> None:
        """Raise unless some group can be fitted: one bad group does not bar the rest."""
        first: InputError | LimitError | None = None
        for name, rows in groups:
            try:
                self.inputs(rows)
            except (InputError, LimitError) as error:
                if name is not None:
                    error.detail = no_group_fits(name, error.detail)
                first = first or error
            else:
                return
        raise first or InputError("The table has no rows. Send one with data.", field="data")

    def _refuse_unread_roles(self) -> None:
        """A column with a role is no series, so an unread role would drop it without a word."""
        given = [role for role in HISTOGRAM_ROLES if getattr(self.data, role)]
        if given and not get_method(self.method).reads_histograms:
            raise InputError(
                f"data.{given[0]} describes a distribution, which {self.method} does not read. "
                "Name the series in data.columns, or those of a long table in data.key and "
                "data.value.",
                field=f"data.{given[0]}",
            )


def no_group_fits(first: str, detail: str) -> str:
    return f"No group can be fitted. In {first!r}, the first: {detail}"
