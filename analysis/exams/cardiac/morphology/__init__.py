"""The finer shape of the averaged beat: ST, late fields, fragmentation and QT by channel."""
