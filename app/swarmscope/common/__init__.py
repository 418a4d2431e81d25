"""The widgets, dialogs and panel parts that every step of the work uses."""
