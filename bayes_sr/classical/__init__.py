"""Maximum likelihood: estimates, when they exist, and Wald, Wilks and bootstrap intervals."""
