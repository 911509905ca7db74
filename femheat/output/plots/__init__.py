"""Drawing meshes, fields and curves with matplotlib."""
