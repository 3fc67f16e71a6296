import re
import shlex

import pytest

import optfpr


@pytest.fixture
def read_text(tmp_path, monkeypatch):
    """Reads a product table, and any of the other tables, from CSV texts. The plant works 80 hours a week."""
    monkeypatch.chdir(tmp_path)

    def call(table, **options):
        (tmp_path / "t.csv").write_text(table, encoding="utf-8")
        for option, name in (("changeovers", "c.csv"), ("history", "h.csv"), ("buyers", "b.csv")):
            if "\n" in str(options.get(option)):
                (tmp_path / name).write_text(options[option], encoding="utf-8")
                options[option] = name
        return optfpr.read_products("t.csv", **{"shifts": "Mon-Fri 06:00-22:00", **options})

    return call


@pytest.fixture
def hints():
    """Finds the --column options that a message advises, as a shell would pass them on."""

    def call(message):
        quoted = re.findall(r"""--column ("[^"]*"|(?:'[^']*'|"'")+)""", str(message))
        return [choice for text in quoted for choice in shlex.split(text) if not choice.endswith("=COLUMN")]

    return call
