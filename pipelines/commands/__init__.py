"""A file for each command. They import what is slow inside the command, so that its help is quick."""
