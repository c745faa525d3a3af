"""Listening, serving and stopping."""

import asyncio
import os
import socket

import uvicorn

from controller.bench.local import LocalBench
from controller.errors import InputError
from controller.service.access import Access
from controller.service.routes import Routes

MOST_CONNECTIONS = 512
GRACE_S = 1.0  # at shutdown, for replies under way; a stalled client is cut off after it


def listen(access: Access, port: int) -> socket.socket:
    family = socket.AF_INET6 if access.address.version == 6 else socket.AF_INET
    # asyncio turns off Nagle's algorithm, and its 40 ms stalls, only if the protocol is spelt out.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":  # a restart need not wait; on Windows this would let two services share a port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((str(access.address), port))
        listener.listen(MOST_CONNECTIONS)
    except OSError as error:
        listener.close()
        raise InputError(
            f"Can't listen on {access.address} port {port}: {error.strerror}. "
            "Give another --port or --host; port 0 picks a free one."
        ) from error
    return listener


class Service(uvicorn.Server):
    """Serves a bench on a listening socket. The bench stays its caller's to close."""

    def __init__(self, bench: LocalBench, access: Access, listener: socket.socket) -> None:
        self._routes = Routes(bench)
        self._listener = listener
        host = socket.gethostname() if access.address.is_unspecified else str(access.address)
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        config = uvicorn.Config(
            access.guard(self._routes.app()),
            loop="asyncio",
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=MOST_CONNECTIONS,
            timeout_keep_alive=60,
        )
        super().__init__(config)

    def serve_until_stopped(self) -> None:
        try:
            self.run([self._listener])
        finally:
            self._routes.commands.close()

    def stop(self) -> None:
        self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._routes.end()
        asyncio.get_running_loop().call_later(GRACE_S, self._cut_off_clients)
        await super().shutdown(sockets)

    def _cut_off_clients(self) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()
