"""How an answer is compared with its key. There is one module for each kind of answer."""
