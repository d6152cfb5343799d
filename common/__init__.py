"""The little that every other folder shares. It imports nothing, so it costs no start-up time."""
