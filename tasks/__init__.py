"""Prefect tasks: load from the warehouse, call the mathematics, store.

Prefect starts to send usage data when it is imported. Whatever imports it here imports this
package first, so this is where that is switched off.
"""

import os

os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY"] = "false"
