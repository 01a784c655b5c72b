"""Finding outside tools, and building with them."""
