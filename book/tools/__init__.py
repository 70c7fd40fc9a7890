"""Tools that execute the notebooks and build the book: ``python -m book.tools --help``."""
