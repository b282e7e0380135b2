"""What is asked of one `Problem`: its marginal prices, and why it has no plan."""
