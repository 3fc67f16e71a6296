"""Tables in; text, files and charts out."""
