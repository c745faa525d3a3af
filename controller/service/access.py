"""Who may use the service: where it listens, its token, and the Host and Origin that it answers to."""

import hmac
import ipaddress
import re
import socket
from collections.abc import Iterable

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from controller.errors import InputError
from controller.service.bodies import reply
from controller.service.messages import TOKEN_VARIABLE

SHORTEST_TOKEN = 16
HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:\[\]]+))(?::\d+)?")


class Access:
    """The rules for one listening address. Making them opens no socket and looks up no name."""

    def __init__(self, host: str = "127.0.0.1", token: str | None = None, names: Iterable[str] = ()) -> None:
        try:
            self.address = ipaddress.ip_address("127.0.0.1" if host.lower() == "localhost" else host)
        except ValueError:
            raise InputError(
                f"--host {host!r} is no IP address. Give one of this machine's, or 0.0.0.0 for all of them."
            ) from None
        if token is None and not self.address.is_loopback:
            raise InputError(
                f"Other machines can reach {host}, so the service needs a token. Set {TOKEN_VARIABLE} "
                "to a long random text, here and on each client, or give --token-file."
            )
        if token is not None and not re.fullmatch(f"[!-~]{{{SHORTEST_TOKEN},}}", token):
            raise InputError(f"The token must be {SHORTEST_TOKEN} or more ASCII characters, with no spaces.")
        self._token = token
        self._names = {"localhost", "127.0.0.1", "::1", str(self.address), *(name.lower() for name in names)}
        if not self.address.is_loopback:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine}.local"}

    def refusal(self, headers: Headers, reached_at: str) -> Response | None:
        """Return the reply to a request that may not pass. `reached_at` is our end of its connection."""
        host = headers.get("host", "").lower()
        parts = HOST_HEADER.fullmatch(host)
        # Any port will do, as a tunnel changes it; a web page can choose the port but not these names.
        if parts is None or (parts[1] or parts[2]) not in (*self._names, reached_at):
            message = "The Host header names another machine. If that is this one's name, use --allow-host."
            return reply({"error": message}, 403)
        if any(origin.lower() != f"http://{host}" for origin in headers.getlist("origin")):
            return reply({"error": "Web pages may not use this service."}, 403)
        if self._token is not None:
            scheme, _, offered = headers.get("authorization", "").partition(" ")
            if scheme.lower() != "bearer" or not hmac.compare_digest(offered.encode(), self._token.encode()):
                message = (
                    f"The token is missing or wrong. Set {TOKEN_VARIABLE}, or send it as a Bearer token."
                )
                return reply({"error": message}, 401, {"WWW-Authenticate": "Bearer"})
        return None

    def guard(self, app: ASGIApp) -> ASGIApp:
        async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
            refusal = self.refusal(Headers(scope=scope), scope["server"][0])
            await (app if refusal is None else refusal)(scope, receive, send)

        return guarded
