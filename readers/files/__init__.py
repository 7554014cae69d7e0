"""Finding files, opening archives, text and workbooks, and splitting them into cells."""
