"""What the actions do: each turns a request into calls of the review and the workflow."""
