import pytest

from prove.firmware import Firmware

CHARGE, LOOP1, LOOP2 = 1, 2, 4
CHARGE_SWITCH, DCTL1, DCTL2, HOLD = 12, 6, 7, 9
OUTPUTS = ((CHARGE, CHARGE_SWITCH, 0), (LOOP1, DCTL1, 1), (LOOP2, DCTL2, 1))


@pytest.fixture
def firmware():
    return Firmware("pt6007v-7s", OUTPUTS=OUTPUTS)


@pytest.fixture
def outputs(firmware):
    return firmware.outputs.Outputs()


def permitted(firmware):
    return sum(path for path, gpio, level in OUTPUTS if firmware.rp2040.pads[gpio].driven == level)


def test_r1_every_path_starts_blocked_and_no_pin_shows_the_other_level_first(firmware, outputs):
    assert firmware.writes == [(CHARGE_SWITCH, 1), (DCTL1, 0), (DCTL2, 0), (HOLD, 1)]


def test_r1_a_soft_reset_is_known_by_the_pins_that_it_left_and_blocks_them(firmware, outputs):
    outputs.drive(CHARGE | LOOP1 | LOOP2)
    assert (outputs.were_driven, firmware.outputs.Outputs().were_driven) == (False, True)
    assert permitted(firmware) == 0


def test_r1_a_pin_that_a_pico_w_drives_for_its_radio_is_no_sign_of_a_soft_reset(firmware):
    firmware.rp2040.drive(23, 0)
    assert not firmware.outputs.Outputs().were_driven


def test_each_path_is_driven_on_its_own_and_in_the_boards_polarity(firmware, outputs):
    for permits, levels in [(CHARGE, [0, 0, 0]), (LOOP1, [1, 1, 0]), (LOOP2, [1, 0, 1]), (0, [1, 0, 0])]:
        outputs.drive(permits)
        assert permitted(firmware) == permits
        assert [control.level for control in outputs.controls] == levels


def test_a_stray_write_lasts_one_tick(firmware, outputs):
    outputs.drive(LOOP1)
    firmware.rp2040.drive(DCTL1, 0)
    firmware.rp2040.drive(DCTL2, 1)
    outputs.drive(LOOP1)
    assert permitted(firmware) == LOOP1


def test_a_veto_blocks_its_own_paths_at_once_and_overrules_the_tick_until_it_is_emptied(firmware, outputs):
    outputs.drive(CHARGE | LOOP1 | LOOP2)
    for path, left in [(LOOP2, CHARGE | LOOP1), (CHARGE, LOOP1)]:
        outputs.veto_of(path)()
        assert permitted(firmware) == left
    outputs.drive(CHARGE | LOOP1 | LOOP2)
    assert permitted(firmware) == LOOP1
    outputs.vetoes = 0
    outputs.drive(CHARGE | LOOP1 | LOOP2)
    assert permitted(firmware) == CHARGE | LOOP1 | LOOP2


def test_a_veto_of_one_path_does_not_hold_back_another(firmware, outputs):
    outputs.veto_of(LOOP2)()
    outputs.drive(LOOP1 | LOOP2)
    assert permitted(firmware) == LOOP1


def test_an_alarm_just_before_a_permit_is_written_is_not_overwritten(firmware, outputs):
    veto, control = outputs.veto_of(LOOP1), outputs.controls[1]
    firmware.chip.on_edge_to(0, firmware.chip.switch_input(2, 0), lambda _pin: veto())
    pin = control.pin

    def interrupted(level=None):
        if level == 1:
            firmware.rp2040.set_input(2, 0)
        return pin(level)

    control.pin = interrupted
    outputs.drive(LOOP1)
    assert (outputs.vetoes, permitted(firmware)) == (LOOP1, 0)


@pytest.mark.parametrize(("hold", "levels"), [((HOLD, 1), [1, 0, 1]), ((HOLD, 0), [0, 1, 0]), (None, [])])
def test_the_power_is_held_from_the_start_and_can_be_let_go_and_held_again(hold, levels):
    firmware = Firmware("pt6007v-7s", OUTPUTS=(), POWER_HOLD=hold)
    outputs = firmware.outputs.Outputs()
    outputs.hold_power(False)
    outputs.hold_power(True)
    assert firmware.writes == [(HOLD, level) for level in levels]
