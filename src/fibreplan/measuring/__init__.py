"""Measuring areas from their address points.

`measure` is the stage. It gives each area a `spec` and a key, loads what the `store` has, and sends the rest in
`batches` to `area`. That lays the streets (`trench`), places the nodes (`nodes`, `cover`) and works out the lines'
lengths (`lines`). `cut` is apart from these: it makes areas out of addresses that have none.
"""
