"""Groupers. All but `bisect` and `regroup` are those of Crainic, Hewitt and Rei (2012)."""
