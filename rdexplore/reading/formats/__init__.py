"""A reader per file format, each giving raw columns."""
