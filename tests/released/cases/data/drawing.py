"""Geometries for the cases that name a script."""


def washer(geom, outer):
    """The section of a washer, in mm. Only the built-in kernel's rectangle takes these limits."""
    geom.add_rectangle(10, outer, 0, 5, 0)


def interrupt(geom):
    """What Ctrl-C does to a program."""
    raise KeyboardInterrupt
