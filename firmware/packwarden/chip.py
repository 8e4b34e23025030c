"""The RP2040's peripherals. No other module imports `machine`."""

from machine import ADC, WDT, Pin, Timer, disable_irq, enable_irq

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

__all__ = ("ADC", "WDT", "Pin", "Timer", "disable_irq", "enable_irq")


def output(gpio: int, level: int) -> Pin:
    """The level is set before the driver is switched on, so the pin never shows the other one."""
    return Pin(gpio, Pin.OUT, value=level)


def switch_input(gpio: int, active_level: int) -> Pin:
    """An input that is pulled to its idle level, as an open drain or a bare contact needs."""
    return Pin(gpio, Pin.IN, Pin.PULL_DOWN if active_level else Pin.PULL_UP)


def on_falling_edge(pin: Pin, handler: "Callable[[Pin], None]") -> None:
    """A hard interrupt: a soft one would wait for the tick, or for a garbage collection."""
    pin.irq(handler, Pin.IRQ_FALLING, hard=True)


def analog_input(gpio: int) -> ADC:
    """By pin: ADC(channel) leaves the pad's pull-down on, and an open 103AT then reads as -12 degC."""
    return ADC(Pin(gpio))


def every(period_ms: int, callback: "Callable[[Timer], None]") -> Timer:
    """A soft timer: a hard one would hold off the alarm interrupts. Unreferenced, it stops."""
    return Timer(-1, mode=Timer.PERIODIC, period=period_ms, callback=callback)
