"""From a file, as its owner saved it, to a record.

`sources` opens any container as grids of text cells. `tidy` finds the table in a grid, `roles`
decides what its columns hold, and `failures` or `intervals` makes the record, which `build` labels.
"""
