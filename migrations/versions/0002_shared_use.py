"""Quotas, keys and secrets that end, and shards' parts. Running processes of 0.1 can ignore all."""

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
    "jobs": [sa.Column("seconds_used", sa.Double(), nullable=False, server_default="0")],
    "shards": [
        sa.Column("losses", sa.BigInteger(), nullable=False, server_default="0"),
        sa.Column("worker", sa.Text()),
    ],
    "webhooks": [sa.Column("old_secret", sa.Text()), sa.Column("old_secret_until", _TIME)],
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
