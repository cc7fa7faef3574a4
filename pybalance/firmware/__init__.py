"""A user's firmware as the controller: C files, a shared library or an FMU, run in a process of its own."""
