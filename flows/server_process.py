"""The process of our own Prefect server: `python -m` this, with a port and `lasting` or `temporary`."""

import gc
import os
import subprocess
import sys
import threading
from pathlib import Path

from .environment import LOOPBACK


def leave_with_parent() -> None:
    """End this process when its standard input closes, as it does when the parent ends."""
    while os.read(0, 1):
        pass
    os._exit(0)


def _create_tables(file: Path) -> None:
    """Create Prefect's tables from its models, which is seconds quicker than its migrations."""
    import sqlalchemy
    from prefect.server.database.orm_models import Base
    from sqlalchemy.schema import CreateTable

    url = sqlalchemy.URL.create("sqlite", database=str(file))
    with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).begin() as connection:
        connection.exec_driver_sql("PRAGMA synchronous = OFF")
        for table in Base.metadata.tables.values():
            connection.execute(CreateTable(table))
            for index in table.indexes:
                index.create(connection, checkfirst=True)  # some are declared twice


def create_database(file: Path) -> None:
    """Create a temporary server's database: from Prefect's models, or else by its own command."""
    try:
        _create_tables(file)
    except Exception as error:  # another release of Prefect may keep or declare its models differently
        print(error, flush=True)
        file.unlink(missing_ok=True)
        upgrade = [sys.executable, "-P", "-m", "prefect", "server", "database", "upgrade", "--yes"]
        subprocess.run(upgrade, stdin=subprocess.DEVNULL, check=True)


def _serve(port: int, lasting: bool) -> None:
    threading.Thread(target=leave_with_parent, daemon=True).start()
    gc.disable()  # imports make no garbage, and looking for some takes a third of their time
    import uvicorn
    from prefect.server.api.server import create_app

    if not lasting and not (file := Path(os.environ["PREFECT_HOME"], "prefect.db")).exists():
        create_database(file)
    app = create_app(ephemeral=not lasting)
    gc.freeze()
    gc.enable()
    uvicorn.run(app, host=LOOPBACK, port=port, log_level="error")


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2] == "lasting")
