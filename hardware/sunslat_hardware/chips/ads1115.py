"""ADS1115: four single-ended channels of 15 bits on I²C, converted one at a time."""

from dataclasses import dataclass

from sunslat_hardware.chips.adc import Sample
from sunslat_hardware.i2c import Registers, signed
from sunslat_hardware.protocols import SensorError
from sunslat_hardware.timing import Clock

RANGES = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256)
"""Full scale in volts, in the order of the gain field."""

_RESULT, _CONFIG = 0, 1
_START = _IDLE = 0x8000
_SINGLE_SHOT, _RATE_250, _NO_COMPARATOR = 0x0100, 5 << 5, 0x0003
_CONVERSION = 1.1 / 250  # Seconds. The chip's oscillator may be 10 % slow.
# The share of the nominal supply from which an input counts as clipped. The real supply may be a little low,
# and an amplifier does not quite reach it.
_RAIL = 0.97
_LOWEST = -0.3  # Volts. Below this, the input's diode to ground conducts.


@dataclass(frozen=True)
class Ads1115:
    registers: Registers
    full_scale: float
    clock: Clock
    supply: float = 3.3
    """The volts at VDD. No input gets far above it, so in a wider range the top code is never seen."""

    def sample(self, channel: int) -> Sample:
        config = (4 + channel) << 12 | RANGES.index(self.full_scale) << 9
        config |= _SINGLE_SHOT | _RATE_250 | _NO_COMPARATOR
        self.registers.set_word(_CONFIG, _START | config)
        for _ in range(3):
            self.clock.sleep(_CONVERSION)
            if self.registers.word(_CONFIG) & _IDLE:
                break
        else:
            raise SensorError("a conversion does not finish: is this chip an ADS1115?")
        code = signed(self.registers.word(_RESULT))
        # Within the process the bus has one user, but another program could have switched channels.
        if self.registers.word(_CONFIG) != _IDLE | config:
            raise SensorError("the channel changed during a conversion: another program uses this chip")
        volts = code * self.full_scale / 32768
        if code == -0x8000 or volts < _LOWEST:
            raise SensorError(
                f"channel {channel} is at {volts:.2f} V: check the sensor's ground and polarity"
            )
        return Sample(volts, clipped=code == 0x7FFF or volts >= _RAIL * self.supply)
