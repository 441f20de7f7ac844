"""The review of a night: edits, undo, the journal and the order in which phases are offered."""
