"""Typed questions and actions, shared by the command line, chat and the web."""
