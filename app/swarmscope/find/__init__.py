"""Finding the elements: teaching by pointing, and the verdict on the result."""
