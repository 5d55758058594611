"""Compare the model with the papers and with Radiance, as the tables of docs/validation.md.

`make validation` works them out again.
"""
