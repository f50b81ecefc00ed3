"""Results on disk: Parquet files, replaced a step at a time, with DuckDB views over them."""
