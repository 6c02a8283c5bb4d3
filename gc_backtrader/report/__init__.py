"""Text, charts, HTML and files. Draws results and computes none."""
