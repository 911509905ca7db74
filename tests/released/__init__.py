"""The guard of the released interface. README.md explains it."""
