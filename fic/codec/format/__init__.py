"""A code as bytes, and back. docs/format.md is the specification."""
