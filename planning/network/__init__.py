"""What a failure would cost, the risk that each dig removes, and the digs of all lines under one budget."""
