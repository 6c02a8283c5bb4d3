"""What every part needs: atomic files, formatting, progress, and the results' display methods."""
