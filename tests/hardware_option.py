"""The pytest options that point the driver contract suite at a real bench."""


def pytest_addoption(parser):
    group = parser.getgroup("beamctl", "the driver contract suite on real hardware")
    group.addoption(
        "--hardware-design",
        metavar="DESIGN",
        help="Run tests/bench/test_contract.py on this design's device. It switches beams.",
    )
    group.addoption("--hardware-table", metavar="TABLE", help="Its table; synthesized if left out.")
    group.addoption("--hardware-device", metavar="ADDRESS", help="Overrides the design's address.")
