"""The charts and the spectrogram, drawn with pyqtgraph, which is imported when one is shown."""
