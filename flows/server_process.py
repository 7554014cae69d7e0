"""The process of our own Prefect server: `python -m` this, with a port and `lasting` or `temporary`."""

import asyncio
import gc
import os
import sys
import threading
from pathlib import Path

from .environment import LOOPBACK

# FastAPI prepares each group of routes that a request passes on the way to its own. A run needs only these.
_ROUTES_OF_A_RUN = ("", "/flows", "/flow_runs", "/logs", "/events", "/artifacts")


def leave_with_parent() -> None:
    """End this process when its standard input closes, as it does when the parent ends."""
    while os.read(0, 1):
        pass
    os._exit(0)


def _create_tables(file: Path) -> None:
    """Make the tables as Prefect declares them today. To replay its migrations takes longer than a small run."""
    import sqlalchemy
    from prefect.server.database import provide_database_interface
    from prefect.server.database.orm_models import Base

    for table in Base.metadata.tables.values():
        table.indexes = set(
            {index.name: index for index in table.indexes}.values()
        )  # some are declared twice
    engine = sqlalchemy.create_engine(sqlalchemy.URL.create("sqlite", database=str(file)))
    try:
        with engine.begin() as connection:
            connection.exec_driver_sql("PRAGMA synchronous = OFF")
            Base.metadata.create_all(connection)
        engine.dispose()
    except sqlalchemy.exc.SQLAlchemyError as error:  # a release of Prefect whose declarations do not suffice
        print(error, flush=True)
        engine.dispose()
        file.unlink(missing_ok=True)
        asyncio.run(provide_database_interface().create_db())


def _serve(port: int, lasting: bool) -> None:
    threading.Thread(target=leave_with_parent, daemon=True).start()
    gc.disable()  # imports make no garbage, and looking for some takes a third of their time
    import uvicorn
    from prefect.server.api import server

    if not lasting:
        if not (file := Path(os.environ["PREFECT_HOME"], "prefect.db")).exists():
            _create_tables(file)
        routers = sorted(server.API_ROUTERS, key=lambda router: router.prefix not in _ROUTES_OF_A_RUN)
        server.API_ROUTERS = tuple(routers)  # type: ignore[assignment]
    app = server.create_app(ephemeral=not lasting)
    gc.freeze()
    gc.enable()
    uvicorn.run(app, host=LOOPBACK, port=port, log_level="error")


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2] == "lasting")
