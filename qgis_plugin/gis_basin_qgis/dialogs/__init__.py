"""Dialogs and the widgets of parameters. They are loaded only in the desktop."""
