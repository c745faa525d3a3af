from benchmarks.service import bear_load


def test_eight_clients_see_no_failure_and_no_torn_state(tmp_path):
    load = bear_load(tmp_path, switches=600)
    assert (load.confirmed, load.failed, load.torn) == (600, 0, 0)
    assert load.checked > 1200  # events and latched states were judged too
