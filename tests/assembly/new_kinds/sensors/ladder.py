"""An ADC without pins, on which each channel reads its own number in volts."""

from sunslat.config.devices.sensors.base import AdcChip
from sunslat_hardware.chips.adc import Sample


class Ladder(AdcChip):
    channels = 3

    def check(self, table):
        pass

    def full_scale(self, table, volts):
        return 3.0

    def build(self, table, volts, host):
        return self, host.bus("ladder")

    def sample(self, channel):
        return Sample(channel, clipped=False)
