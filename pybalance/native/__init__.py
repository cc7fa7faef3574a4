"""Native code: the C compiler, and the cache of all that is built."""
