"""Other tools' files. `reading.py` walks the inputs, and each format has a folder with its reader and writer."""
