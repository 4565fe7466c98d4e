"""Iterations for min F(x) + G(Kx), their stopping rules and the driver that runs them."""
