"""Writing meshes, fields, tables and netlists to files."""
