"""Text in a PostgreSQL database whose encoding lacks some characters, such as LATIN1."""

import logging
from typing import Any

import sqlalchemy as sa

from nf2ff.errors import InputError

log = logging.getLogger("nf2ff")

REMEDY = "Move the jobs to a database that was created with ENCODING 'UTF8'."


def guard_text(engine: sa.Engine) -> None:
    """If the database needs it, warn, and check the text of each statement from now on."""
    with engine.connect() as connection:
        name = connection.exec_driver_sql("SHOW client_encoding").scalar()
    if name == "UTF8":
        return
    log.warning("the job database's encoding is %s, so it refuses names with other characters. %s", name, REMEDY)

    @sa.event.listens_for(engine, "before_cursor_execute", retval=True)
    def check(connection: Any, cursor: Any, statement: str, parameters: dict[str, Any], *_: Any) -> tuple[str, Any]:
        codec = cursor.connection.info.encoding
        if "message" in parameters:  # a job must be able to end, whatever it has to say
            parameters = parameters | {"message": parameters["message"].encode(codec, "replace").decode(codec)}
        try:
            "".join(value for value in parameters.values() if isinstance(value, str)).encode(codec)
        except UnicodeEncodeError as error:
            character = error.object[error.start]
            raise InputError(f"The job database's encoding, {name}, has no character '{character}'. {REMEDY}") from None
        return statement, parameters
