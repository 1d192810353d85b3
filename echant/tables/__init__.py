"""Tables on disk and in memory: libraries, readers and writers."""
