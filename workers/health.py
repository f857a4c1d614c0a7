"""For containers: `python -m workers.health` fails unless this host has a live worker."""

import socket
import sys

from sqlalchemy.orm import Session

from service.db.engine import connect
from service.queue.leases import live_workers
from service.settings import Settings

if __name__ == "__main__":
    with Session(connect(Settings().database_url or "")) as session:
        sys.exit(live_workers(session, socket.gethostname()) == 0)
