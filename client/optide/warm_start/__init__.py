"""Starting a job from earlier evaluations: reading them from files, and merging the sources."""
