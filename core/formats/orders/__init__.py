"""A work order as a workbook or CSV, the results written into one, and the saved letterhead."""
