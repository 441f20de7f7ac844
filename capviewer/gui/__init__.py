"""The window: it draws the review and turns input into edits, and holds no rule."""
