"""Prefect flows: the order of the steps, the schedule, and the server that they report to."""

from .. import tasks as tasks  # switches Prefect's telemetry off before anything here imports it
