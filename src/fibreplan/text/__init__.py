"""Names, money, shares and tables as words. It knows nothing of planning."""
