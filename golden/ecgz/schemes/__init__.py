"""One module for each coding scheme."""
