"""What can be done with a project, a module for each subject. ``Project`` inherits them."""
