"""The frames that pass between the stages of one period, other than the views themselves."""
