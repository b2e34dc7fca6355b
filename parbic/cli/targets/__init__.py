"""design --targets: a table of requests, with a folder for each and one table of what became of them."""
