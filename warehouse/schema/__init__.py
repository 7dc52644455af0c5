"""Each table, declared once. Views, comments, stored types, checks and docs all come from here."""

from warehouse.schema import core, quality, validation
from warehouse.schema.table import Column, Table

__all__ = ["TABLES", "Column", "Table"]

TABLES = {table.name: table for part in (core, validation, quality) for table in part.TABLES}
