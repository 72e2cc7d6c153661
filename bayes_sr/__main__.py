"""`python -m bayes_sr`."""

from .cli import main

main()
