"""Everything that optfpr writes: text, JSON, pages, workbooks, charts and model files."""
