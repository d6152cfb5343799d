"""The `sibkit` command: arguments, exit codes and progress."""
