"""The performance file as types. Validation, its messages and the JSON Schema all come from here.

Each description has two parts, "what it means: what is allowed". Messages quote the second.
"""
