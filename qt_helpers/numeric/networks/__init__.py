"""Networks of queues whose joint distribution is a product over the stations."""
