"""For containers: `python -m workers.health` fails unless a worker here can get and keep work."""

import socket
import sys

from service.backend import Backend
from service.queue.leases import live_workers
from service.settings import Settings

if __name__ == "__main__":
    backend = Backend(Settings())
    with backend.reader() as session:
        if not live_workers(session, socket.gethostname()):
            sys.exit("No worker process of this host is alive.")
    if backend.broker.backlog() is None:
        sys.exit("The broker does not answer.")
