"""Groupers. All but `bisect`, `regroup`, `stratified` and `merge` are those of Crainic, Hewitt and Rei (2012)."""
