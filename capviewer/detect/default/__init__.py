"""The default detector, which needs no training."""
