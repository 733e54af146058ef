"""Where a line lies on the earth: its coordinates, checked against the odometer, and what is placed by them."""
