"""Text, JSON, pages, workbooks, charts and model files out."""
