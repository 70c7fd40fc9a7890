"""Front ends: files, the command line, figures and widgets."""
