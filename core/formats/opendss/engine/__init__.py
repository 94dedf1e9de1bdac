"""The child process: the only code that loads the OpenDSS engine."""
