"""The HTML pages: the report, a bank's page, the notices and the lenders' pages."""
