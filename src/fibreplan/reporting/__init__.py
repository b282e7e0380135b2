"""The pages, the workbook and the map file, from a run's tables."""
