"""The steps by which `beamctl check` tests a bench."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from controller.api import make_bench, service_url
from controller.bench.interface import Bench, BenchState
from controller.bench.local import LocalBench
from controller.bench.port import Port, Trace
from controller.bench.restore import put_back
from controller.bench.wiring import beam_table, naming_file
from controller.cli.options import describe_held, show_notices
from controller.errors import BAD_INPUT, DeviceError, InputError
from controller.printable import printable
from controller.project import Project
from drivers.base import Confidence

MOST_BEAMS = 16


class BenchCheck:
    """Shows a line for each step. The first that fails ends the check with its error."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show
        self._name = ""
        self._link_error: str | None = None
        self._confidence = ""

    def run(
        self, load: Callable[[], Project], address: str | None, trace: Trace | None, read_only: bool
    ) -> None:
        with ExitStack() as stack:
            with self._step("Design and table"):
                project = load()
                self._pass(f"elements: {project.design.layout.elements}, beams: {len(project.table.codes)}")
            if service_url(project, address):
                bench = stack.enter_context(make_bench(project, address, trace=trace))
            else:
                bench = stack.enter_context(LocalBench(project, self._open(project, address, trace, stack)))
            with self._step("Read the state"):
                before = bench.refresh()
                self._pass(f"beam: {describe_held(before)}")
            show_notices(before)
            if not read_only:
                self._write(bench, before)

    def _open(self, project: Project, address: str | None, trace: Trace | None, stack: ExitStack) -> Port:
        with self._step("Device settings"):
            port = stack.enter_context(closing(Port(project.source, address, trace)))
            self._pass(f"driver {project.source.device.driver}")
        with self._step("Open the port"):
            try:
                identity = port.open()
            finally:  # the driver takes both steps at once
                if port.link_opened:
                    self._pass(port.address)
                    self._name = "Identify the device"
            self._pass(identity.description + (" (simulated)" if port.simulated else ""))
        with self._step("Fit the table"), naming_file(project.source):
            port.driver.check(beam_table(project))
            self._pass("phases and amplitudes" if port.driver.sets_amplitudes else "phases only")
        return port

    def _write(self, bench: Bench, before: BenchState) -> None:
        bench.subscribe(self._note_link)
        names = list(bench.project.table.codes)
        try:
            with self._step("Switch beams"):
                chosen = names[:: -(-len(names) // MOST_BEAMS)]
                states = [self._confirm(bench, bench.switch(name)) for name in chosen]
                slowest_ms = max(state.switch_ms or 0.0 for state in states[1:] or states)
                self._pass(
                    f"{len(chosen)} of {len(names)}, up to {slowest_ms:.1f} ms each, {self._confidence}"
                )
            with self._step("Set each bit"):
                patterns = _test_patterns(bench.project)
                for codes in patterns:
                    self._confirm(bench, bench.apply(codes))
                self._pass(f"{len(patterns)} patterns, {self._confidence}")
        finally:
            if bench.state.link == "up":
                self._put_back(bench, before, names[0])
        if self._confidence != Confidence.READ_BACK:
            self._show(
                "The shifters themselves can't be read back, so only a measurement shows that they follow."
            )

    def _put_back(self, bench: Bench, before: BenchState, first_beam: str) -> None:
        with self._step("Put back"):
            if (held := put_back(bench, before)) is None:
                bench.switch(first_beam)
                self._pass(f"its earlier state is unknown, so it is left on {first_beam}")
            else:
                self._pass(f"beam: {describe_held(held)}")

    def _note_link(self, state: BenchState) -> None:
        self._link_error = state.error or self._link_error

    def _confirm(self, bench: Bench, written: BenchState) -> BenchState:
        read = bench.refresh()
        if self._link_error is not None:  # a bench gets over one failure; a check must report it
            raise DeviceError(f"The link failed, and then worked again: {self._link_error}")
        if read.codes is None or written.codes is None:
            raise DeviceError(
                "The device lost what was written to it. Check its power. Its state is unknown."
            )
        for element, (sent, held) in enumerate(zip(written.codes, read.codes, strict=True), 1):
            if sent != held:
                raise DeviceError(
                    f"Element {element} was sent code {sent}, but holds {held}. Check its wiring."
                )
        if read.amplitudes != written.amplitudes:
            raise DeviceError("The device holds the codes, but not the amplitudes. Check its attenuators.")
        self._confidence = written.confidence
        return written

    @contextmanager
    def _step(self, name: str) -> Iterator[None]:
        self._name = name
        try:
            yield
        except (DeviceError, *BAD_INPUT) as error:
            self._show(f"FAILED  {self._name}")
            kind = DeviceError if isinstance(error, DeviceError) else InputError
            raise kind(f'The step "{self._name}" failed. {error}') from error

    def _pass(self, detail: str) -> None:
        self._show(f"ok      {self._name:20} {printable(detail)}")


def _test_patterns(project: Project) -> list[list[int]]:
    """Return codes that set and clear each bit, and tell neighbouring elements apart."""
    elements, shifter = project.design.layout.elements, project.design.shifter
    levels = [0, *(1 << bit for bit in range(shifter.bits) if 1 << bit < shifter.code_count)]
    return [[code] * elements for code in levels] + [[n % shifter.code_count for n in range(elements)]]
