"""`sunslat run`: run the daemon."""

from sunslat.cli.options import DEFAULT_CONFIG, ConfigOption
from sunslat.config.load import load_config
from sunslat.service.daemon import serve
from sunslat.service.eventloop import run
from sunslat.service.logs import start_logging


def command(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Run the daemon, until SIGTERM or Ctrl-C."""
    start_logging()
    run(serve(load_config(config), path=config))
