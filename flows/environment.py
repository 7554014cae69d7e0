"""The settings that Prefect is given: for the user's server, for a server of our own, and for that server itself."""

import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from ..schemas.errors import LoanwatchError
from ..schemas.text import read_toml

LOOPBACK = "127.0.0.1"

QUIET = {
    # Our own messages say what went wrong. A level must be a name: with a number Prefect sets up no logging.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
    "PREFECT_CLIENT_MAX_RETRIES": "2",
    "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
    "PREFECT_LOGGING_TO_API_BATCH_INTERVAL": "0.5",
}
_NO_TELEMETRY = ("PREFECT_SERVER_ANALYTICS_ENABLED", "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY")


def users_profiles() -> Path | None:
    """The user's `profiles.toml`, where Prefect would look for it; None if there is none."""
    home = os.environ.get("PREFECT_HOME", "~/.prefect")
    path = os.path.expanduser(os.environ.get("PREFECT_PROFILES_PATH", f"{home}/profiles.toml"))  # noqa: PTH111
    return Path(path).absolute() if os.access(path, os.R_OK) else None


def users_server() -> str | None:
    """`PREFECT_API_URL`, or that of the profile which `PREFECT_PROFILE` names.

    A profile that is merely active is not enough: results go to a server only if it was chosen for them.
    """
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    if (name := os.environ.get("PREFECT_PROFILE")) and (path := users_profiles()):
        return str(read_toml(path).get("profiles", {}).get(name, {}).get("PREFECT_API_URL", "")) or None
    return None


def secret_file(folder: Path) -> Path:
    """Where the `user:password` of our own servers is kept."""
    return folder / "prefect.secret"


def secret(folder: Path) -> str:
    """The workspace's `user:password`. It is made on first use, for its owner's eyes alone."""
    file = secret_file(folder)
    if not file.exists() or not file.stat().st_size:
        draft = file.with_name(f"{file.name}.{os.getpid()}")
        draft.touch(0o600)
        draft.write_text(f"loanwatch:{secrets.token_urlsafe(24)}\n", encoding="utf-8")
        draft.replace(file)
    text = file.read_text(encoding="utf-8").strip()
    if not text.partition(":")[2]:
        raise LoanwatchError(f"{file} must hold user:password. Delete it to get a new one")
    return text


def for_users_server(url: str, home: Path) -> dict[str, str]:
    """The environment of a client of the user's server: Prefect's files go in `home`, and profiles are read."""
    profiles = users_profiles()
    ours = (
        QUIET | {"PREFECT_HOME": str(home)} | ({"PREFECT_PROFILES_PATH": str(profiles)} if profiles else {})
    )
    return ours | dict(os.environ) | {"PREFECT_API_URL": url}


def for_own_server(url: str, home: Path, password: str) -> dict[str, str]:
    """The environment of a client of our own server, without the user's profile or API key."""
    left_out = ("PREFECT_PROFILE", "PREFECT_PROFILES_PATH", "PREFECT_API_KEY")
    kept = {name: value for name, value in os.environ.items() if name not in left_out}
    unproxied = kept.get("no_proxy") or kept.get("NO_PROXY", "")
    ours = {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": url,
        "PREFECT_API_AUTH_STRING": password,
        "no_proxy": f"{unproxied},{LOOPBACK}".strip(","),
    }
    return QUIET | kept | ours


def of_own_server(client: Mapping[str, str], port: int, lasting: bool) -> dict[str, str]:
    """The environment of our own server. It inherits no Prefect setting, which could send records elsewhere."""
    home = client["PREFECT_HOME"]
    settings = {name: value for name, value in client.items() if not name.upper().startswith("PREFECT_")}
    settings |= dict.fromkeys(_NO_TELEMETRY, "false") | {
        "PREFECT_HOME": home,
        "PREFECT_API_URL": client["PREFECT_API_URL"],
        "PREFECT_API_AUTH_STRING": client["PREFECT_API_AUTH_STRING"],
        "PREFECT_SERVER_API_AUTH_STRING": client["PREFECT_API_AUTH_STRING"],
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}:{port}",
        # The server works in its home. Prefect would put that path in the URL, where % and ? mean something else.
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///prefect.db",
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(Path(home, "ui")),
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
    }
    if not lasting:
        settings |= {
            "PREFECT_SERVER_UI_ENABLED": "false",
            "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
            "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # which would import every plug-in
            "PREFECT_API_DATABASE_MIGRATE_ON_START": "false",
            "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",  # it has no automations
            # To record each task's states one by one costs as much as a small task. Stopping writes the rest.
            "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
            "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "2",
            "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
        }
    return settings
