"""The `qt-course` command."""
