"""Reads a file, as its owner saved it, into a record and a ledger of its rows.

Reading has four stages. `sources` turns the bytes into a `Sheet` of text cells. `tidying` finds the
`Table` in that sheet. `layouts` gives each column a role, and `evidence` checks that the table
really holds failures. `building` then makes the record, and says what became of every row.
"""
