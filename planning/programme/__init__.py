"""Which repairs make up the dig programme, and what pressure to run at until the urgent ones are made."""
