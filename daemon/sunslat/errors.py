"""The error for input that the user can correct."""


class InputError(Exception):
    """Bad input. The message names the file, the place and the remedy; the command line exits with 2."""
