"""Well logs and tops, and the laws that are calibrated on them."""
