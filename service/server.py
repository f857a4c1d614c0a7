"""Running the API until SIGTERM, which lets the requests under way finish."""

import gc
import socket
import sys
from types import FrameType

import uvicorn

from service.app import create_app
from service.http.connections import impatient_protocol
from service.logs import configure_logs
from service.settings import Settings

_SWITCH_SECONDS = 0.001  # how long a busy thread may keep the event loop waiting


def run_api(settings: Settings, listener: socket.socket) -> None:
    configure_logs(settings.log_level)
    app = create_app(settings)
    gc.freeze()  # the collector need not walk the imported modules again
    app.state.lanes.helpers.start(listener)
    sys.setswitchinterval(_SWITCH_SECONDS)

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            app.state.waiters.draining = True
            self.should_exit = True

    config = uvicorn.Config(
        app,
        http=impatient_protocol(settings.stall_seconds),
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=30,
        timeout_graceful_shutdown=int(settings.drain_seconds) or 1,
    )
    Server(config).run([listener])
