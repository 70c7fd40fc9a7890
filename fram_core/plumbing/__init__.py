"""What the extensions share, whatever they compute: compiling, threads and warnings."""
