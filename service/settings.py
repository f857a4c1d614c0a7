"""Every setting, each read from the environment as `TRENDSMITH_` and its name in capitals."""

from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import (
    BeforeValidator,
    Field,
    IPvAnyNetwork,
    PositiveFloat,
    PositiveInt,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

if TYPE_CHECKING:
    from service.tables import TableLimits

VERSION = version("trendsmith")

MIB = 2**20
GIB = 2**30

QUOTAS = (
    "max_queued_jobs",
    "max_running_shards",
    "max_stored_bytes",
    "max_schedules",
    "max_webhooks",
    "max_requests_per_minute",
)
"""The settings that the operator may also set for one user."""


def _split_at_commas(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="TRENDSMITH_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    database_url: str | None = Field(default=None, repr=False)
    broker_url: str | None = Field(default=None, repr=False)
    database_folder: Path | None = None  # on this machine, so that a full disk can be seen
    public_url: str | None = Field(default=None, pattern=r"^https?://[\w.:\[\]-]+(/[\w.~-]+)*/?$")
    log_level: str = Field(default="info", pattern="^(?i:debug|info|warning|error)$")

    # The queue
    lease_seconds: PositiveFloat = 30
    heartbeat_seconds: PositiveFloat = 1
    sweep_seconds: PositiveFloat = 2
    max_attempts: PositiveInt = 3
    drain_seconds: PositiveFloat = 30
    warm_up: bool = True

    # Each user's share
    max_queued_jobs: PositiveInt = 1000
    max_running_shards: PositiveInt | None = None
    max_stored_bytes: PositiveInt = 20 * GIB
    max_schedules: PositiveInt = 100
    max_webhooks: PositiveInt = 20
    max_requests_per_minute: PositiveInt = 12_000

    # Each API process
    api_helpers: int = Field(default=4, ge=2)
    max_helper_memory_bytes: PositiveInt = 4 * GIB
    max_request_seconds: PositiveFloat = 600
    stall_seconds: PositiveFloat = 60

    # Each request and job
    max_upload_bytes: PositiveInt = 512 * MIB
    max_json_bytes: PositiveInt = 16 * MIB
    max_cells: PositiveInt = 50_000_000
    max_columns: PositiveInt = 20_000
    max_expanded_bytes: PositiveInt = GIB
    max_groups: PositiveInt = 10_000
    max_job_seconds: PositiveFloat = 3600
    max_job_memory_bytes: PositiveInt = 8 * GIB
    retention_days: PositiveFloat = 30

    # Mail
    smtp_url: str | None = Field(default=None, pattern=r"^smtps?://", repr=False)
    mail_from: str = "trendsmith@localhost"
    mail_allowed_domains: Annotated[list[str], NoDecode, BeforeValidator(_split_at_commas)] = []

    # Webhooks, and the sources of schedules
    source_timeout_seconds: PositiveFloat = 120
    webhook_allowed_networks: Annotated[
        list[IPvAnyNetwork], NoDecode, BeforeValidator(_split_at_commas)
    ] = []
    webhook_timeout_seconds: PositiveFloat = 15
    webhook_retry_seconds: Annotated[
        list[PositiveFloat], NoDecode, BeforeValidator(_split_at_commas)
    ] = [5, 300, 1800, 7200, 18_000, 36_000, 50_400, 72_000, 86_400]

    @property
    def table_limits(self) -> "TableLimits":
        from service.tables import TableLimits  # commands that only read settings need no NumPy

        return TableLimits(self.max_cells, self.max_columns, self.max_expanded_bytes)

    def with_quotas(self, quotas: Mapping[str, int] | None) -> Self:
        """The settings as they hold for one user."""
        return self.model_copy(update=quotas) if quotas else self

    @model_validator(mode="after")
    def _lease_outlasts_heartbeats(self) -> "Settings":
        if self.lease_seconds < 2 * self.heartbeat_seconds:
            raise ValueError("lease_seconds must be at least twice heartbeat_seconds")
        return self
