"""From a file, as its owner saved it, to a record and the ledger of its rows.

A library turns the bytes into a `sheet` of text, in `sources`. `tidying` finds the `table` in it,
and `layouts` gives its columns their roles. `building` then makes the record, and accounts for
every row.
"""
