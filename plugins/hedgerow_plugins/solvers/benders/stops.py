"""The two ways in which a search ends before its answer."""


class NeedsExtensiveForm(Exception):
    """Cuts cannot answer this request safely, so the extensive form has to."""
