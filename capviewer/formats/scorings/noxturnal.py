"""Noxturnal's table of events. It is read as any other, but for what a missing epoch means."""

from capviewer.formats.tables.grid import Role, Table


def lists_every_epoch(table: Table) -> bool:
    """Whether this is Noxturnal's, which has a row of units and, unlike REMlogic, every epoch."""
    return table.has_units and bool(table.having(Role.END) and table.having(Role.DURATION))
