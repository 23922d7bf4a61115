"""The paper's method: the block design, the fit, IM1 and IM2, and their elbows."""
