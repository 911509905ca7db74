"""Importing meshes. Each source gives a `Listing`, which `convert` turns into simplices.

Any `meshio.Mesh` becomes a listing in `from_meshio`. Each reader of our own says why it exists.
"""
