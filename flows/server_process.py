"""The process of our own Prefect server: `python -m` this, with a port and `lasting` or `temporary`."""

import gc
import os
import subprocess
import sys
import threading
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from .environment import LOOPBACK

if TYPE_CHECKING:
    from starlette.types import ASGIApp, Receive, Scope, Send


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


def _with_shipped_collections(app: "ASGIApp") -> "ASGIApp":
    """Answer for Prefect's lists of collections from the copies that it ships. It would ask the internet."""
    from starlette.responses import JSONResponse, Response

    shipped = files("prefect").joinpath("server/api/collections_data/views")
    views = {each.name: each for each in shipped.iterdir()} if shipped.is_dir() else {}

    async def answer(scope: "Scope", receive: "Receive", send: "Send") -> None:
        _, is_collection, view = scope.get("path", "").partition("/collections/views/")
        respond = app
        if is_collection and (file := views.get(f"{view}.json")):
            respond = Response(file.read_bytes(), media_type="application/json")
        elif is_collection:
            respond = JSONResponse({"detail": "This server does not ask the internet for collections"}, 404)
        await respond(scope, receive, send)

    return answer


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
    uvicorn.run(_with_shipped_collections(app), host=LOOPBACK, port=port, log_level="error")


if __name__ == "__main__":
    _serve(int(sys.argv[1]), sys.argv[2] == "lasting")
