"""The command `new-plugin`, and its templates."""
