"""Measuring areas from their address points, and along their streets if there is a map.

`measure` is the stage. It gives each area a `spec` and a key, loads what the `store` has, and sends the rest in
`batches` to `area`. That places the nodes (`nodes`, `cover`), and guesses the `trench` and the lengths of the `lines`.

Where there is a `street_map`, nothing is guessed: the `street_graph` gives the lengths (`street_places`), and the
trench is a `steiner` tree in it (`routes`).

`cut` and `street_cut` are apart from these: they make areas out of addresses that have none.
"""
