"""The simulated route: follow customers and measure. No queueing formula is used here.

The loops are in `engines/`. Start with lindley.py, then engines/in_order.py.
"""
