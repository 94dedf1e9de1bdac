"""The drawing of the feeder, and editing by drawing."""
