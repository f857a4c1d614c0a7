"""From a table to a method's inputs. The API does this to refuse early, and workers to fit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from service.errors import InputError, LimitError
from service.methods import get_method
from service.methods.base import Cost, Params
from service.settings import GIB, Settings
from service.tables import DataSpec, Table, arranged, split_groups
from service.tables.spec import HISTOGRAM_ROLES

_SAMPLED_GROUPS = 20


class Group(NamedTuple):
    name: str | None
    rows: Table
    data: DataSpec  # the roles of its columns, once the table has been arranged


@dataclass(frozen=True, slots=True)
class Preparation:
    method: str
    data: DataSpec
    params: Params
    settings: Settings

    def groups(self, table: Table) -> list[Group]:
        """One group for each value of `by`; without it, one group with no name."""
        self._refuse_unread_roles()
        table, data = arranged(table, self.data, get_method(self.method).takes)
        groups = [Group(name, rows, data) for name, rows in split_groups(table, data)]
        if len(groups) > self.settings.max_groups:
            raise LimitError(
                f"`by` makes {len(groups):,} groups and the limit is {self.settings.max_groups:,}. "
                "Choose a column with fewer values, or split the job with `where`.",
                field="data.by",
            )
        return groups

    def inputs(self, group: Group) -> Any:
        return self._prepared(group)[0]

    def check(self, groups: list[Group]) -> Cost:
        """Raise unless some group can be fitted, and all together: one bad group bars no other.

        The cost of many groups is worked out from a sample of all sizes.
        """
        by_size = sorted(range(len(groups)), key=lambda place: -groups[place].rows.rows)
        sample = sorted(by_size[:: -(-len(groups) // _SAMPLED_GROUPS) or 1])
        costs: list[Cost] = []
        first: InputError | LimitError | None = None
        for tried, place in enumerate(dict.fromkeys([0, *sample, *by_size] if groups else []), 1):
            try:
                costs.append(self._prepared(groups[place])[1])
            except (InputError, LimitError) as error:
                if (name := groups[place].name) is not None:
                    error.detail = no_group_fits(name, error.detail)
                first = first or error
            if costs and tried >= len(sample):
                total = sum(costs[1:], costs[0]) * (len(groups) / tried)
                return self._within_memory(total, "Split the job with data.where, or ask for less")
        raise first or InputError("The table has no rows. Send one with data.", field="data")

    def _prepared(self, group: Group) -> tuple[Any, Cost]:
        method = get_method(self.method)
        inputs = method.prepare(group.rows, group.data, self.params)
        cost = method.cost(inputs, self.params)
        return inputs, self._within_memory(cost, "Use fewer rows or columns, or a smaller grid")

    def _within_memory(self, cost: Cost, remedy: str) -> Cost:
        if cost.memory > (limit := self.settings.max_job_memory_bytes):
            raise LimitError(
                f"This fit would need about {cost.memory / GIB:.3g} GiB of memory and the limit is "
                f"{limit / GIB:.3g} GiB. {remedy}."
            )
        return cost

    def _refuse_unread_roles(self) -> None:
        """A column with a role is no series, so an unread role would drop it without a word."""
        given = [role for role in HISTOGRAM_ROLES if getattr(self.data, role)]
        if given and get_method(self.method).takes != "histograms":
            raise InputError(
                f"data.{given[0]} describes a distribution, which {self.method} does not read. "
                "Name the series in data.columns, or those of a long table in data.key and "
                "data.value.",
                field=f"data.{given[0]}",
            )


def no_group_fits(first: str, detail: str) -> str:
    return f"No group can be fitted. In {first!r}, the first: {detail}"
