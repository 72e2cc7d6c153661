"""How results are shown: as sentences, tables, plots and pages. No view decides anything."""
