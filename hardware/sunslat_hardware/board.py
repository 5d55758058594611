"""The computer's pins and buses. Libraries are imported, and devices opened, only when first needed."""

import contextlib
import fcntl
import warnings
from pathlib import Path
from typing import Any, Literal

from sunslat_hardware.gpio import Pin
from sunslat_hardware.i2c import Registers, SmBus
from sunslat_hardware.timing import Clock

PinFactory = Literal["lgpio", "rpigpio"]

_HEADER_LABELS = (b"pinctrl-rp1", b"pinctrl-bcm2711", b"pinctrl-bcm2835")
_GET_CHIP_INFO = 0x8044B401  # From linux/gpio.h: fills in name[32], label[32] and the number of lines.


class BoardError(Exception):
    """A pin or bus cannot be opened. The message says how to mend that."""


class Unsupported(BoardError):
    """Trying again will not help: this is no Raspberry Pi, or a library is missing."""


def unclaimable(number: int, error: Exception) -> BoardError:
    """The error to raise for a GPIO that the library would not hand over."""
    return BoardError(f"GPIO {number} cannot be claimed ({error}): another program or an overlay may have it")


def _missing(error: ImportError, extra: str) -> Unsupported:
    return Unsupported(f"{error}: install sunslat with its `{extra}` extra, as in pip install '.[{extra}]'")


class Board:
    """Opens GPIO pins, I²C buses and SPI devices. `root` is the folder that has dev, proc and sys."""

    def __init__(self, pin_factory: PinFactory = "lgpio", root: Path = Path("/")) -> None:
        self.pin_factory = pin_factory
        self.root = root
        self.clock = Clock()
        self._factory: Any = None
        self._i2c: dict[int, SmBus] = {}
        self._spi: dict[int, Any] = {}

    def model(self) -> str | None:
        """The model, such as "Raspberry Pi 5 Model B Rev 1.0"; None on any other computer."""
        try:
            model = (self.root / "proc/device-tree/model").read_text(errors="replace").rstrip("\0\n")
        except OSError:
            return None
        return model if model.startswith("Raspberry Pi") else None

    def pin(self, number: int) -> Pin:
        factory = self.factory()
        try:
            return factory.pin(number)
        except Exception as error:  # lgpio and RPi.GPIO share no base class.
            raise unclaimable(number, error) from error

    def registers(self, bus: int, address: int) -> Registers:
        """The registers of an I²C chip. The bus is opened at the first transfer."""

        def opened() -> SmBus:
            if bus not in self._i2c:
                self._i2c[bus] = self._open_i2c(bus)
            return self._i2c[bus]

        return Registers(opened, address)

    def spi_transfer(self, select: int, data: list[int]) -> list[int]:
        """One exchange on SPI 0, at gpiozero's defaults: mode 0 and 500 kHz."""
        if select not in self._spi:
            self._spi[select] = self._open_spi(select)
        return list(self._spi[select].transfer(data))

    def factory(self) -> Any:
        """gpiozero's pin factory, which is opened at the first call. Raises BoardError."""
        if self._factory is None:
            self._factory = self._open_factory()
        return self._factory

    def _open_spi(self, select: int) -> Any:
        factory = self.factory()
        from gpiozero.exc import SPISoftwareFallback

        # SPI in software is too slow for an MCP3x08, whose sample leaks away below 10 kHz.
        warnings.filterwarnings("error", category=SPISoftwareFallback)
        with contextlib.suppress(SPISoftwareFallback):
            return factory.spi(port=0, device=select)
        # Not chained: that traceback holds the half-made device, which would keep the pins from the next try.
        raise BoardError(f"/dev/spidev0.{select} cannot be opened: is SPI enabled?")

    def _open_i2c(self, bus: int) -> SmBus:
        try:
            from smbus2 import SMBus
        except ImportError as error:
            raise _missing(error, "pi") from error
        opened: SmBus = SMBus(str(self.root / f"dev/i2c-{bus}"))
        return opened

    def _open_factory(self) -> Any:
        model = self.model()
        if model is None:
            raise Unsupported("this is not a Raspberry Pi, so it has no GPIO pins that sunslat can use")
        if self.pin_factory == "rpigpio" and any(five in model for five in ("Pi 5", "Module 5")):
            raise Unsupported('RPi.GPIO does not work on a Raspberry Pi 5: set pin_factory = "lgpio"')
        try:
            if self.pin_factory == "rpigpio":
                from sunslat_hardware.pins import on_rpigpio

                return on_rpigpio.open_factory(self._header_device)
            from sunslat_hardware.pins import on_lgpio

            return on_lgpio.open_factory(self.header_chip(), self._header_device)
        except ImportError as error:
            raise _missing(error, "pi" if self.pin_factory == "lgpio" else "pi,rpi-gpio") from error
        except Exception as error:
            raise BoardError(
                f"{self.pin_factory} cannot start ({error}): it needs the gpio group and a writable cwd"
            ) from error

    def _header_device(self) -> Path:
        return self.root / f"dev/gpiochip{self.header_chip()}"

    def header_chip(self) -> int:
        """The number of the header's gpiochip, which on a Pi 5 depends on the kernel."""
        for path in sorted((self.root / "dev").glob("gpiochip*")):
            with path.open("rb", buffering=0) as chip:
                info = fcntl.ioctl(chip, _GET_CHIP_INFO, bytes(68))
            if info[32:64].rstrip(b"\0") in _HEADER_LABELS:
                return int(path.name.removeprefix("gpiochip"))
        raise FileNotFoundError("no /dev/gpiochip* belongs to the pin header")
