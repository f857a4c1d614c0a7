"""Quotas, limited keys, shards' parts, sources and links. Processes of 0.1 can ignore them all."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_TIME = sa.DateTime(timezone=True)
_COLUMNS: dict[str, list[sa.Column[Any]]] = {
    "users": [sa.Column("quotas", sa.JSON())],
    "api_keys": [
        sa.Column("read_only", sa.Boolean(), nullable=False, server_default="false"),
        sa.Column("expires_at", _TIME),
        sa.Column("last_used_at", _TIME),
    ],
    "datasets": [sa.Column("options", sa.JSON())],
    "jobs": [
        sa.Column("seconds_used", sa.Double(), nullable=False, server_default="0"),
        sa.Column("quiet", sa.Boolean()),
    ],
    "schedules": [
        sa.Column("source_url", sa.Text()),
        sa.Column("source_read", sa.JSON()),
        sa.Column("source_seen", sa.JSON()),
        sa.Column("fetching_until", _TIME),
        sa.Column("trouble", sa.Text()),
    ],
    "schedule_runs": [sa.Column("headline", sa.Text())],
    "shards": [
        sa.Column("losses", sa.BigInteger(), nullable=False, server_default="0"),
        sa.Column("worker", sa.Text()),
    ],
    "webhooks": [
        sa.Column("old_secret", sa.Text()),
        sa.Column("old_secret_until", _TIME),
        sa.Column("format", sa.Text(), nullable=False, server_default="standard"),
        sa.Column("link_base", sa.Text()),
    ],
}


def upgrade() -> None:
    for table, columns in _COLUMNS.items():
        for column in columns:
            op.add_column(table, column)
    op.alter_column("deliveries", "job_id", nullable=True)
    op.create_table(
        "shard_parts",
        sa.Column("shard_id", sa.BigInteger(), nullable=False),
        sa.Column("part", sa.BigInteger(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("shard_id", "part", name="shard_parts_pk"),
        sa.ForeignKeyConstraint(
            ["shard_id"], ["shards.id"], name="shard_parts_shard_id_fk", ondelete="CASCADE"
        ),
    )
    op.create_table(
        "links",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("created_at", _TIME, nullable=False, server_default=sa.func.clock_timestamp()),
        sa.Column("user_id", sa.Uuid(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Uuid()),
        sa.Column("schedule_id", sa.Uuid()),
        sa.Column("expires_at", _TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="links_pk"),
        sa.UniqueConstraint("sha256", name="links_sha256_uq"),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"], name="links_user_id_fk"),
        sa.ForeignKeyConstraint(
            ["job_id"], ["jobs.id"], name="links_job_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["schedule_id"], ["schedules.id"], name="links_schedule_id_fk", ondelete="CASCADE"
        ),
    )
    op.create_index("links_by_job", "links", ["job_id"])
    op.create_index("links_by_schedule", "links", ["schedule_id"])
