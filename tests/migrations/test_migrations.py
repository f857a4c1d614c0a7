import subprocess

import psycopg
import pytest

from service.db.engine import connect
from service.db.models import REVISION, Base
from tests.support.server import TRENDSMITH, environment, run
from trendsmith.embedded.database import upgrade
from trendsmith.errors import TrendsmithError

# Alembic's own comparison overlooks index predicates, defaults and the names of constraints.
CATALOGUE = """
    SELECT concat_ws(' ', table_name, column_name, data_type, character_maximum_length,
                     is_nullable, column_default)
    FROM information_schema.columns WHERE table_schema = 'public'
    UNION SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'
    UNION SELECT conname || ' ' || pg_get_constraintdef(oid)
    FROM pg_constraint WHERE connamespace = 'public'::regnamespace
"""


def catalogue(url):
    with psycopg.connect(url) as connection:
        return {line for (line,) in connection.execute(CATALOGUE) if "alembic_version" not in line}


def test_the_migrations_build_exactly_the_schema_of_the_models(server):
    migrated, described = server.new_database(), server.new_database()
    upgrade(migrated)
    engine = connect(described)
    Base.metadata.create_all(engine)
    engine.dispose()

    assert catalogue(migrated) == catalogue(described) != set()


def test_several_processes_may_migrate_at_once(server):
    env = environment(database_url=server.new_database())
    runs = [subprocess.Popen([*TRENDSMITH, "migrate"], env=env) for _ in range(3)]
    assert [run.wait() for run in runs] == [0, 0, 0]


def test_a_database_from_a_newer_release_is_refused(server):
    url = server.new_database()
    upgrade(url)
    with psycopg.connect(url) as connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(TrendsmithError, match="newer Trendsmith"):
        upgrade(url)
    for command in ("api", "worker"):
        refused = run(command, database_url=url, broker_url=server.folder.state()["broker_url"])
        assert (refused.returncode, "newer Trendsmith" in refused.stderr) == (1, True)


def test_the_models_name_the_last_migration(server):
    assert server.sql("SELECT version_num FROM alembic_version") == [(REVISION,)]
