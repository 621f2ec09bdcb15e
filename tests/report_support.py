"""Reading what a report says from its HTML."""

import lxml.html

import hedgerow
from hedgerow_plugins.report.writer import Html

INLINE = {"executor": "inline"}


def page_of(content):
    data = Html().result(content) if isinstance(content, hedgerow.Result) else Html().review(content)
    return lxml.html.fromstring(data.decode())


def table_of(page, section, table=0):
    """A table's rows, each as its cells by their titles."""
    own = page.get_element_by_id(section).findall(".//table")[table]
    header, *others = ([cell.text_content() for cell in row] for row in own.iter("tr"))
    return [dict(zip(header, cells, strict=True)) for cells in others]


def rows(page, section, table=0):
    """A table's rows by their first cells."""
    return {next(iter(row.values())): row for row in table_of(page, section, table)}


def text(page, section):
    return page.get_element_by_id(section).text_content()


def verdicts(page):
    """The tone and the whole text of each verdict, by its title."""
    return {
        each.find("b").text: (each.get("class").split()[-1], each.text_content())
        for each in page.find_class("verdict")
    }
