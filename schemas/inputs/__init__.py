"""The tables that users give, under the column names of the plain files.

A column typed `| None` may be left out, and one that is `nullable` may have empty cells. The readers
take from here how to parse each column, its range, and what becomes of a bad value.
"""
