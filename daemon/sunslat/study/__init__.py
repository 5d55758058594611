"""Offline tools that answer design questions with the daemon's own physics and strategies.

climate    the sun and light to run through, from a weather file or a clear sky
year       runs one unit through a climate, at the strategy's exact pose
totals     sums that run, whole and by month, for `sunslat simulate`; `hourly` writes it as CSV
windows    runs it together with the other windows of its room
compare    runs it for each strategy and cell layout; `report/` makes the HTML page of that
fixed      finds the best pose for a unit without a motor
verdict    weighs that against the best strategy, less what motor and gateway draw
hints      tells `init` and `check` when another strategy suits the cells much better
design/    the searches of `sunslat design`, one file for each question
cores      spreads independent runs over the CPU's cores

room       a box-shaped room and a seat behind a unit
scene      the unit, that room and the sky, as input for Radiance
glare      renders the view from the seat and rates it, for `sunslat glare`
traced     ray-traces the light on the cells, to check the model's optics
"""
