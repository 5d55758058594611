"""Quantities that are linear in a voltage or a shaft angle: shunts, Hall sensors, dividers and feedback."""

from dataclasses import dataclass
from statistics import fmean

from sunslat_hardware.chips.adc import Adc
from sunslat_hardware.protocols import PvReading, Sensor, SensorError


@dataclass(frozen=True)
class AnalogInput:
    """A quantity that is linear in the voltage on one ADC channel."""

    adc: Adc
    channel: int
    zero: float = 0.0
    scale: float = 1.0
    samples: int = 1
    reaches_top: bool = False
    """The top of the ADC's range is a true value, as for a potentiometer that turns to its end."""

    def read(self) -> float:
        """(volts - zero) · scale, from the mean of `samples` conversions. It blocks on the bus."""
        samples = [self.adc.sample(self.channel) for _ in range(self.samples)]
        volts = fmean(sample.volts for sample in samples)
        if any(sample.clipped for sample in samples) and not self.reaches_top:
            raise SensorError(
                f"channel {self.channel} is at the top of the ADC's range, {volts:.2f} V: "
                "check the sensor's wires, and the ADC's `reference`, or its `range` and `supply`"
            )
        return (volts - self.zero) * self.scale


@dataclass(frozen=True)
class AnalogPv:
    voltage: Sensor[float]
    current: Sensor[float]

    def read(self) -> PvReading:
        return PvReading(self.voltage.read(), self.current.read())


@dataclass(frozen=True)
class FeedbackScale:
    """From a sensor's reading to the position of an axis that spans `low` to `high`."""

    low: float
    high: float
    at_low: float
    """The reading at `low`."""
    sweep: float
    """How much the reading changes from `low` to `high`; negative if it falls."""
    wraps: bool = False
    """The reading is an angle, which passes from 360° to 0°."""

    def position(self, reading: float) -> float:
        from_middle = reading - (self.at_low + self.sweep / 2)
        if self.wraps:
            from_middle = (from_middle + 180) % 360 - 180
        share = from_middle / self.sweep + 0.5
        if not -0.1 <= share <= 1.1:
            raise SensorError(
                f"{reading:.4g} is far outside the axis' range: check the wires and the calibration"
            )
        return self.low + share * (self.high - self.low)
