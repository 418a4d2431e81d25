"""The records that pass between stages, and the errors, colours and words that all of them share."""
