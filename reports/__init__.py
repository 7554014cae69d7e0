"""The HTML report and the workbook, from the warehouse's views alone."""
