"""Running a design that has no bit-exact model, and scoring what it gives."""
