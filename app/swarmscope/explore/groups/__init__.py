"""The panel of motion groups and behaviours."""
