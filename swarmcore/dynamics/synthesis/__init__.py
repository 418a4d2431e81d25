"""New motion from a learned model: the dynamics of one clip, acted out by the elements of one."""
