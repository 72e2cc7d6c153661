"""Models from the literature, with the rules and tests that their papers give for them."""
