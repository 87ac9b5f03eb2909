"""Writing stored runs out, as workbooks or as one page."""
