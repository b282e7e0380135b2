"""The methods: each maps a `Problem` to a `Plan`."""
