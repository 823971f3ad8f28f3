"""`irslink serve`: the application under uvicorn."""

import ipaddress
import logging
import signal
import socket

import uvicorn

from irslink.api.app import create_app
from irslink.api.connections import watched
from irslink.runtime import logs
from irslink.runtime.assembly import Runtime
from irslink.runtime.settings import Settings

log = logging.getLogger(__name__)


def serve(settings: Settings) -> None:
    logs.configure(settings.log_level)
    runtime = Runtime(settings)
    # Again, as importing Dask changes the logging.
    logs.configure(settings.log_level)
    runtime.check_store()
    app = create_app(settings, runtime)
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    with socket.create_server((settings.host, settings.port), family=family) as listener:
        host, port = listener.getsockname()[:2]
        if warning := exposure_warning(host, settings):
            log.warning(warning)
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        log.info(
            "listening on %s. The first start compiles the kernels, which takes a while",
            url,
            extra={"fields": {"url": url}},
        )
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            http=watched(settings),
            ws="none",
            lifespan="on",
            timeout_keep_alive=75,
            timeout_graceful_shutdown=int(settings.request_timeout_s) + 1,
        )
        server = uvicorn.Server(config)
        # uvicorn raises the signal again once it has drained. That is a clean end, so the status is 0.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: setattr(server, "should_exit", True))
        server.run([listener])


def exposure_warning(address: str, settings: Settings) -> str | None:
    if settings.keys or ipaddress.ip_address(address).is_loopback:
        return None
    return f"{address} is a public address and IRSLINK_API_KEYS is not set: anyone who reaches it can use the service"
