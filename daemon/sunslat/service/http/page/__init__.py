"""The status page. It is imported at the first visit, so a daemon that nobody looks at stays small.

- routes.py: serves the files in static/, and the page's API.
- view.py: the JSON that the page shows. drawing.py and forecast.py supply its geometry and the next move.
"""
