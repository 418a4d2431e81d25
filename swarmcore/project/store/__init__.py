"""The project file: values as bytes, tables, durable writing, and the files that it links to."""
