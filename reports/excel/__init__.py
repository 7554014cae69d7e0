"""The workbook and its sheets."""
