"""The RP2040's ADC: twelve bits, about one LSB of noise, and four wide codes (erratum E11)."""

import random
from functools import cache
from itertools import cycle

WIDE_CODES = (512, 1536, 2560, 3584)
NOISE_PERIOD = 4093  # A prime, so that the pattern never falls into step with the tick.
_EXTRA_WIDTH_LSB = 8.9  # The DNL and the noise are M. Omo's measurements, at pico-adc.markomo.me.
_NOISE_LSB = 1.0
_STEPS_PER_LSB = 4
_MARGIN_STEPS = 32  # Room beyond each rail for the noise, which is cut off at this.


@cache
def transfer_table() -> tuple[int, ...]:
    """What read_u16 returns, by input in steps. The other codes are narrower, to make room."""
    narrow_lsb = 1 - len(WIDE_CODES) * _EXTRA_WIDTH_LSB / 4096
    results = [0] * _MARGIN_STEPS
    edge_lsb = -0.5
    for code in range(4096):
        edge_lsb += narrow_lsb + (_EXTRA_WIDTH_LSB if code in WIDE_CODES else 0)
        steps = _MARGIN_STEPS + round(edge_lsb * _STEPS_PER_LSB) - len(results)
        results += [code << 4 | code >> 8] * steps
    return (*results, *[0xFFFF] * 2 * _MARGIN_STEPS)


@cache
def noise_steps(seed: int) -> tuple[int, ...]:
    """In steps."""
    generator = random.Random(seed)
    steps = (round(generator.gauss(0, _NOISE_LSB * _STEPS_PER_LSB)) for _ in range(NOISE_PERIOD))
    return tuple(max(-_MARGIN_STEPS, min(_MARGIN_STEPS, step)) for step in steps)


class Converter:
    """A reading is `transfer[position(...) + next(noise)]`: the hottest path of the simulator."""

    def __init__(self, seed: int) -> None:
        self.transfer = transfer_table()
        self.noise = cycle(noise_steps(seed))

    @staticmethod
    def position(fraction: float) -> int:
        """Where an input, as a fraction of the reference, lies in `transfer`."""
        clamped = 0.0 if fraction < 0 else 1.0 if fraction > 1 else fraction
        return _MARGIN_STEPS + int(clamped * 4096 * _STEPS_PER_LSB)
