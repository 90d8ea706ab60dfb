"""Files of many frames or pages, read and written one frame at a time."""
