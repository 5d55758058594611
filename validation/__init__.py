"""Compare the model with measurements, with other programs and with the papers.

`make validation` works out the tables of docs/validation.md and validation/README.md again.
"""
