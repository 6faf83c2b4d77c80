"""Rooms: the free part of a department's rectangle, in every family that has rectangles."""
