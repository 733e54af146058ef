"""Which sheets and rows make up a run, and its date."""
