"""What a plan must keep to. Each limit is one file, which says all that there is to say about it.

limit.py describes what such a file holds, and registry.py lists them. The machine's capacity joins the products, so it
has a folder of its own.
"""
