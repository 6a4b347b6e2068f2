"""The report on takes as a web page: to send as one file, or to be served."""
