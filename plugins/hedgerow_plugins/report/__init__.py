"""The offline HTML pages.

| module | job |
|---|---|
| `writer`, `command`, `pages` | the plugin, the command `report`, and filling the `templates` |
| `subject` | the result and its review, with what all answers derive from them |
| `answers/`, `cells` | a file for each question that the page answers; their numbers and tables |
| `map`, `standing` | the map's key, flows and tooltips; what is required, forbidden or closed |
| `plot`, `layout` | the map as Bokeh draws it; where its nodes go |
| `figures`, `study_figures`, `canvas` | the still charts, by Matplotlib |
"""
