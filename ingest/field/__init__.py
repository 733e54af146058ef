"""What crews found at digs: the files in `field/`."""
