"""The offline HTML pages.

| module | job |
|---|---|
| `writer`, `command`, `pages` | the plugin, the command `report`, and filling the `templates` |
| `subject` | the result and its review, with what all answers derive from them |
| `answers/`, `cells` | a file for each question that the page answers; their numbers and tables |
| `map`, `layout` | the map, by Bokeh; where its nodes go |
| `figures`, `canvas` | the still charts, by Matplotlib |
"""
