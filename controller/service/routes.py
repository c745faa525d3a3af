"""The service's routes."""

import asyncio
import contextlib
import secrets
from collections.abc import Callable, Mapping
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from controller.bench.beams import Beams
from controller.bench.interface import BenchState
from controller.bench.local import LocalBench
from controller.bench.sequence import Sweep
from controller.bench.target import Target
from controller.errors import BAD_INPUT, DeviceError, InputError, SearchEnded
from controller.project import Project
from controller.service import predictions
from controller.service.bodies import read_body, read_object, reply
from controller.service.commands import Commands
from controller.service.events import MOST_STREAMS, Events
from controller.service.messages import state_json


class Routes:
    def __init__(self, bench: LocalBench) -> None:
        self.commands = Commands()
        self.events = Events(bench, self._describe)
        self._bench = bench
        self._beams = Beams(bench.project)
        self._session = secrets.token_hex(4)
        self._predicting, self._preparing = asyncio.Lock(), asyncio.Lock()
        # Room for a code and an amplitude for each element, or for every beam's name, however escaped.
        names_length = sum(len(name) + 1 for name in self._beams.names)
        self._body_limit_bytes = 65536 + 40 * len(self._beams.amplitudes) + 12 * names_length

    def app(self) -> Starlette:
        routes = [
            Route("/state", self.get_state),
            Route("/beam", self.put_beam, methods=["PUT"]),
            Route("/steer", self.put_steer, methods=["PUT"]),
            Route("/codes", self.put_codes, methods=["PUT"]),
            Route("/nulls", self.nulls, methods=["PUT", "DELETE"]),
            Route("/shape", self.put_shape, methods=["PUT"]),
            Route("/prepared", self.put_prepared, methods=["PUT"]),
            Route("/sequence", self.sequence, methods=["GET", "PUT", "DELETE"]),
            Route("/events", self.get_events),
            Route("/beams", self.get_beams),
            Route("/best", self.get_best),
            Route("/figures", self.get_figures),
            Route("/pattern", self.get_pattern),
            Route("/health", self.get_health),
        ]
        errors = (HTTPException, DeviceError, *BAD_INPUT)
        self._paths = ", ".join(route.path for route in routes)
        return Starlette(routes=routes, exception_handlers=dict.fromkeys(errors, self._refuse))

    def end(self) -> None:
        """End all that would hold up the shutdown."""
        self.commands.refuse_more()
        self._bench.end_searches()
        self.events.end()

    async def get_state(self, request: Request) -> Response:
        state = self._bench.state
        if state.link == "up":  # else the bench is busy reconnecting, and the answer is already known
            state = await self.commands.run(self._refresh)
        return reply(self._describe(state))

    async def put_beam(self, request: Request) -> Response:
        body = await self._body(request, {"name": "text", "table": "text"}, "name")
        name = self._known(body["name"])
        return await self._change(lambda: self._beams.named(name))

    async def put_steer(self, request: Request) -> Response:
        kinds = {
            "angle_deg": "a number",
            "elevation_deg": "a number",
            "distance": "a length",
            "table": "text",
        }
        body = await self._body(request, kinds, "angle_deg")
        place = float(body["angle_deg"]), float(body.get("elevation_deg", 0)), body.get("distance")
        self._beams.pencil(*place)  # a bad one must not stop the sequence
        return await self._change(lambda: self._beams.steered(*place))

    async def put_codes(self, request: Request) -> Response:
        kinds = {"codes": "a list of numbers", "amplitudes": "a list of numbers", "table": "text"}
        body = await self._body(request, kinds, "codes")
        target = self._beams.given(body["codes"], body.get("amplitudes"))
        return await self._change(lambda: target)

    async def nulls(self, request: Request) -> Response:
        body = await self._body(request, {"nulls": "a list"}, "nulls") if request.method == "PUT" else {}
        change = self._bench.nulls_request(self._beams.nulls(body.get("nulls", [])))
        return reply(self._describe(await self.commands.carry_out(change, takes_over=False)))

    async def put_shape(self, request: Request) -> Response:
        keys = await read_object(request, self._body_limit_bytes, "those of one beam")
        self._check_table(keys.pop("table", None))
        target = self._beams.shaped(keys)
        return await self._change(lambda: target)

    async def put_prepared(self, request: Request) -> Response:
        body = await self._body(request, {"beams": "a list of names", "table": "text"}, "beams")
        names = [self._known(name) for name in body["beams"]]

        def prepare() -> BenchState:
            with self._bench.playing(names, lambda: not self.commands.is_closed):
                return self._bench.state

        async with self._preparing:
            return reply(self._describe(await asyncio.to_thread(prepare)))

    async def sequence(self, request: Request) -> Response:
        if request.method == "PUT":
            kinds = {"dwell_s": "a number", "beams": "a list of names", "loop": "true or false"}
            body = await self._body(request, kinds, "dwell_s")
            await self.commands.start_sequence(
                Sweep(self._bench, **body), lambda: bool(self._bench.state.nulls)
            )
        elif request.method == "DELETE":
            await self.commands.take_over(lambda: None)
        return reply(self.commands.describe_sequence())

    async def get_events(self, request: Request) -> Response:
        if self.events.streams >= MOST_STREAMS:
            raise HTTPException(503, f"{MOST_STREAMS} event streams are open already. Close one.")
        headers = {"Cache-Control": "no-store"}
        return StreamingResponse(self.events.stream(), headers=headers, media_type="text/event-stream")

    async def get_beams(self, request: Request) -> Response:
        return reply({"table": self._beams.fingerprint, **predictions.beams_json(self._bench.project)})

    async def get_best(self, request: Request) -> Response:
        query = request.query_params
        try:
            book, angles_deg = (
                query["book"],
                (float(query["angle_deg"]), float(query.get("elevation_deg", 0))),
            )
        except (KeyError, ValueError):
            raise HTTPException(
                400, "Name the book and the direction: /best?book=NAME&angle_deg=12.5."
            ) from None
        if book not in (own.name for own in self._bench.project.design.books):
            raise HTTPException(404, f"The design has no codebook {book[:80]!r}.")
        async with self._predicting:
            name = await asyncio.to_thread(lambda: self._bench.project.best_beam(book, *angles_deg))
        return reply({"beam": name, "index": self._beams.index[name]})

    async def get_figures(self, request: Request) -> Response:
        return await self._predict(request, predictions.figures_json)

    async def get_pattern(self, request: Request) -> Response:
        return await self._predict(request, predictions.pattern_json)

    async def get_health(self, request: Request) -> Response:
        state = self._bench.state
        return reply({"link": state.link, "error": state.error, "streams": self.events.streams})

    def _describe(self, state: BenchState) -> dict[str, Any]:
        return state_json(state, self._beams) | {"session": self._session, "revision": state.revision}

    def _refresh(self) -> BenchState:
        if self._bench.state.link == "up":
            with contextlib.suppress(DeviceError, InputError):  # the state then says what went wrong
                return self._bench.refresh()
        return self._bench.state

    async def _change(self, asked: Callable[[], Target]) -> Response:
        change = self._bench.beam_request(asked)
        return reply(self._describe(await self.commands.carry_out(change, takes_over=True)))

    async def _predict(self, request: Request, describe: Callable[[Project, str], object]) -> Response:
        if "beam" not in request.query_params:
            raise HTTPException(400, f"Name the beam: {request.url.path}?beam=NAME.")
        name = self._known(request.query_params["beam"])
        async with self._predicting:  # one at a time bounds the memory, and leaves a core for switches
            return await asyncio.to_thread(lambda: reply(describe(self._bench.project, name)))

    async def _body(self, request: Request, kinds: Mapping[str, str], *required: str) -> dict[str, Any]:
        body = await read_body(request, self._body_limit_bytes, kinds, required)
        self._check_table(body.get("table"))
        return body

    def _check_table(self, fingerprint: object) -> None:
        if fingerprint not in (None, self._beams.fingerprint):
            raise HTTPException(409, "The service has another table. Nothing was changed.")

    def _known(self, name: str) -> str:
        try:
            self._beams.named(name)
        except InputError as error:
            raise HTTPException(404, str(error)) from None
        return name

    async def _refuse(self, request: Request, error: Exception) -> Response:
        status, message, headers = 503 if isinstance(error, DeviceError) else 400, str(error), None
        if isinstance(error, HTTPException):
            status, message, headers = error.status_code, error.detail, error.headers
            if "endpoint" not in request.scope:
                message = f"There is no such route. The routes are {self._paths}."
        content: dict[str, object] = {"error": message}
        if isinstance(error, SearchEnded):  # not 409, which a client answers by sending its own codes
            content["search_ended"] = True
        if status in (409, 503):
            content["state"] = self._describe(self._bench.state)
        return reply(content, status, headers)
