"""What the pages, the workbook and the terminal say, chosen from a period's results."""
