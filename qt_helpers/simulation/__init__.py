"""The simulated route: follow customers and measure. No queueing formula is used here."""
