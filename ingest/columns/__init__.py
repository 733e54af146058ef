"""From a grid to values: headers, units, numbers, dates, clocks and depths."""
