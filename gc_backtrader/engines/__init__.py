"""The engines that run a set-up, the choice between them, and their workers."""
