"""The daemon's HTTP interface: /metrics, /healthz and the status page.

- server.py: starts the server, and routes its requests.
- listener.py: the socket beneath it, with limits on slow and stuck clients.
- hosts.py: refuses a foreign Host header.
- metrics.py: the Prometheus metrics.
- page/: the status page, which is imported at the first visit.
- today.py: records each unit's power for the page's chart. It runs from the start, so it is outside page/.
"""
