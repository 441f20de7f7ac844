"""A-phase detectors, their post-processing, models, training and evaluation."""
