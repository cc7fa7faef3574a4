"""The public names that stand on several floors: `Result`, and the calls that give one."""
