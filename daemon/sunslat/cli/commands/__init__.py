"""One module for each command, with a function `command` that `main` hands to Typer.

That function's docstring and its options' help are the text of `--help`.
"""
