"""Describes each input once, and reads forms and JSON files by those descriptions."""
