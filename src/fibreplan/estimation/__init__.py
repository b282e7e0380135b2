"""Nodes, reach, cost and effort for each area and technology, from its premises and its size."""
