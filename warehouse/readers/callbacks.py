"""Python that SQL calls during a scan, for the few rows that need it."""

from collections.abc import Callable
from itertools import count

from warehouse.readers.layout import ROW
from warehouse.readers.table import Table
from warehouse.sql import Connection

_function_numbers = count()


def register(
    connection: Connection, function: Callable[..., object], takes: list[str], gives: str
) -> str:
    """Offer a function to SQL, and return its name there."""
    name = f"python_{next(_function_numbers)}"
    connection.create_function(  # type: ignore[call-overload]
        name, function, takes, gives, null_handling="special", side_effects=True
    )
    return name


def refusal_sql(connection: Connection, table: Table, position: int, problem: str) -> str:
    """SQL that stops the scan, naming the cell that it has reached in this column."""

    def refuse(row: int, text: str) -> bool:
        table.faults.append(table.cell_fault(row, position, text, problem))
        raise table.faults[-1]

    name = register(connection, refuse, ["BIGINT", "VARCHAR"], "BOOLEAN")
    return f"{name}({ROW}, {table.cells[position].text})"
