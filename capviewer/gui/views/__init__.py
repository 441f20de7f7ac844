"""The views along time: the whole night, the EEG, the lanes and the descriptors."""
