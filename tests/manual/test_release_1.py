"""A program written against release 1, with each Python name and argument that its manual gave."""

import dataclasses
import inspect

import pytest

import controller
from controller.examples import example_path
from controller.files.design.reader import read_design
from controller.testing import beamctl_simulator  # noqa: F401
from drivers.base import Confidence, Driver, Identity, Reading
from drivers.errors import DeviceError, SettingError
from drivers.link import LinkSettings
from sim.faults import Faults
from synth.fingerprint import design_hash
from tests.bench.rigs import write_files

STATE = "beam codes steered confidence simulated"
FAULTS = "seed baud reset_on_open boot_noise drop corrupt corrupt_command split late late_s disconnect disconnect_s power_cycle stuck_bit capacity attenuators"


def test_a_script_runs_as_it_did(tmp_path, beamctl_simulator):  # noqa: F811
    files = write_files(tmp_path)
    project = controller.load_project(design=str(files.design), table=files.table)
    assert isinstance(project, controller.Project) and project.report.met in (True, False)
    first, second, *_ = project.table.codes
    simulator, traffic, heard = beamctl_simulator(project, pty=False, faults=["split=0.5"], seed=0), [], []
    with controller.open_bench(
        project, address=simulator.address, watch=False, trace=lambda *row: traffic.append(row)
    ) as bench:
        assert isinstance(bench, controller.Bench)
        stop = bench.subscribe(listener=heard.append)
        state = bench.switch(beam=first)
        assert isinstance(state, controller.BenchState) and all(
            hasattr(state, name) for name in STATE.split()
        )
        assert list(simulator.codes) == list(state.codes) == list(project.table.codes[first])
        assert len(simulator.phases_deg) == len(simulator.gains) == len(project.table.amplitudes)
        assert bench.steer(angle_deg=10, elevation_deg=0).steered == (10, 0)
        assert bench.apply(codes=project.table.codes[second], amplitudes=None).codes == simulator.codes
        stop()
        sweep = controller.Sweep(bench, beams=[first, second], dwell_s=0.01, loop=False)
        assert isinstance(sweep.run(on_step=None), controller.Timing)
        sweep.stop()
        bench.replace_project(project=project)
        assert bench.refresh().beam == bench.state.beam == second
        simulator.unplug()
        with pytest.raises(controller.DeviceError):
            bench.switch(first)
        simulator.plug()
        simulator.power_cycle()
        bench.close()
    assert heard and traffic
    with pytest.raises(controller.InputError):
        controller.load_project(tmp_path / "absent.toml")
    assert issubclass(controller.InputError, ValueError)


def test_a_third_partys_driver_needs_no_more_than_it_did():
    assert Driver.__abstractmethods__ <= {"open", "check", "apply", "read", "close"}
    assert list(inspect.signature(Driver.__init__).parameters) == ["self", "settings", "wiring", "connect"]
    assert (
        Identity("Acme")
        and LinkSettings(baud=9600)
        and Confidence.ACKNOWLEDGED
        and dataclasses.is_dataclass(Reading)
    )
    assert str(DeviceError("refused")) == "refused" and str(SettingError("wrong")) == "wrong"
    assert set(FAULTS.split()) <= {field.name for field in dataclasses.fields(Faults)}


@pytest.mark.parametrize(
    ("name", "hashed"),
    [
        ("bench16", "d79a8f96b781595bd1dfa76a665360af"),
        ("grid", "e549e141d8070fd9e065e301258bd04a"),
        ("ramp60", "375d67c27d48de0b085e4de9b2c4f04c"),
        ("collinear20", "5cc31505b97ad37b3d0571466a84a574"),
    ],
)
def test_a_design_keeps_the_hash_that_its_exports_hold(name, hashed):
    assert design_hash(read_design(example_path(name)).design) == hashed
