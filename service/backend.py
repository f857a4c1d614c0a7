"""The two servers and the settings, as every part of the service receives them."""

from sqlalchemy.orm import sessionmaker

from service.db.engine import connect
from service.queue.broker import Broker
from service.settings import Settings


class Backend:
    """Connects lazily, so a process starts while either server is away."""

    def __init__(self, settings: Settings) -> None:
        if not (settings.database_url and settings.broker_url):
            raise ValueError("Set both TRENDSMITH_DATABASE_URL and TRENDSMITH_BROKER_URL.")
        self.settings = settings
        self.engine = connect(settings.database_url, idle_seconds=max(settings.lease_seconds, 10))
        self.broker = Broker(settings.broker_url)
        self.transaction = sessionmaker(self.engine, expire_on_commit=False).begin
        # Plain reads need no BEGIN and COMMIT, which would triple their round trips.
        self._autocommitting = connect(settings.database_url, autocommit=True)
        self.reader = sessionmaker(self._autocommitting)

    def close(self) -> None:
        self.broker.close()
        self.engine.dispose()
        self._autocommitting.dispose()
