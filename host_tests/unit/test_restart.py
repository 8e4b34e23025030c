import pytest

from support.rule_rig import ALL_PATHS, CHARGE, DISCHARGE, LOOP1, LOOP2, RuleRig


class Tool(RuleRig):
    """Each step is one tick, given the paths that other faults block. It returns whether the guard blocks."""

    def __init__(self, restarted=False, charger_restarts=False):
        super().__init__("pt6007v-7s", CHARGER_RESTARTS=int(charger_restarts))
        self.add(self.firmware.restart.RestartGuard(self.faults, restarted))

    def held(self, blocked=0, ms=20, **readings):
        return self._step(blocked, ms, trigger_closed=True, **readings)

    def open(self, blocked=0, ms=20):
        return self._step(blocked, ms, trigger_closed=False)

    def _step(self, blocked, ms, **readings):
        for path, hold in ((CHARGE, "testing_charge"), (LOOP1, "testing_loop1"), (LOOP2, "testing_loop2")):
            self.set_fault(hold, blocked & path != 0)
        return "trigger_held" in self.tick(ms, **readings)


@pytest.mark.parametrize("restarted", [False, True])
def test_r6_a_held_trigger_runs_the_load_at_a_first_start_but_not_at_a_restart(restarted):
    tool = Tool(restarted)
    assert [tool.held(), tool.held(ms=60_000)] == [restarted, restarted]


def test_r6_after_the_briefest_block_only_a_new_pull_starts_the_load():
    tool = Tool()
    assert [tool.held(), tool.held(ALL_PATHS, 1), tool.held()] == [False, False, True]
    assert [tool.open(), tool.held()] == [False, False]


def test_r6_pd_n_low_stops_the_load_as_a_block_does():
    tool = Tool()
    assert [tool.held(alarms_valid=valid) for valid in (True, False, True)] == [False, False, True]


@pytest.mark.parametrize(("waited_ms", "kept_off"), [(249, False), (250, True)])
def test_r6_a_load_must_start_within_a_quarter_second_of_each_pull(waited_ms, kept_off):
    tool = Tool()
    for _ in range(2):
        tool.held(ALL_PATHS)
        tool.held(ALL_PATHS, waited_ms)
        assert tool.held() == kept_off
        tool.open()


@pytest.mark.parametrize(("blocked", "fault"), [(ALL_PATHS, False), (DISCHARGE, False), (LOOP1, True)])
def test_r6_it_is_a_fault_only_once_a_loop_would_otherwise_run(blocked, fault):
    tool = Tool()
    tool.held()
    assert tool.held(blocked) == fault


@pytest.mark.parametrize("blocked", [CHARGE, LOOP2])
def test_r8_a_block_of_another_path_does_not_interrupt_loop_1(blocked):
    tool = Tool()
    assert not any([tool.held(), tool.held(blocked, 1000), tool.held()])


def test_with_no_trigger_a_block_lifts_when_its_fault_clears():
    tool = Tool(restarted=True)
    assert not any([tool.open(), tool.open(ALL_PATHS, 1000), tool.open()])


def test_r6_a_charger_that_meets_an_idle_load_needs_a_new_pull():
    tool = Tool(charger_restarts=True)
    assert [tool.held(), tool.held(charger_met_idle_load=True), tool.held()] == [False, True, True]
    assert [tool.open(), tool.held()] == [False, False]


@pytest.mark.parametrize("charger_restarts", [False, True])
def test_r6_a_silent_trip_needs_a_new_pull_only_where_a_charger_could_restart_the_load(charger_restarts):
    tool = Tool(charger_restarts=charger_restarts)
    tool.held()
    tool.set_fault("silent_trip")
    assert tool.held() == charger_restarts
