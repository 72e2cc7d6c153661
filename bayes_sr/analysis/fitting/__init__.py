"""One model on one dataset: the fit, its intervals, its warnings and its checks."""
