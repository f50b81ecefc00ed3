"""Result tables of settlement, CRRs and resource adequacy."""

from data.catalogue.schema import Table

TABLES: tuple[Table, ...] = ()
