"""Plans every feeder in a folder, and ranks them by what a few moves would gain."""
