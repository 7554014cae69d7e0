"""The workspace on disk, and its DuckDB database: migrations, views and publishing."""
