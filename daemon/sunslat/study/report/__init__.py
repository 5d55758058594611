"""The HTML report of `sunslat compare`. `page` writes it, with figures from `yearly` and `instant`."""
